// Reads a token or a session, and in the same statement its owner, where the store and the provider can do that.

import type { OwnerRef } from '../contracts/store.ts'
import { createBatch } from '../runtime/batch.ts'
import type { StorePart } from '../runtime/deadline.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { type Joined, traitsOf } from '../stores/sharing.ts'
import { findManyOf } from './find.ts'
import type { Owners } from './owners.ts'

type Read<Row> = (keys: readonly string[]) => Promise<Row[]>

export interface CredentialReader<Row> {
  /** The rows of one batch, by key. */
  read(key: string): Promise<Map<string, Joined<Row>>>
  /** The row's owner, if they may get in. Ask only once the secret has matched, so that a wrong one costs the same. */
  ownerOf(found: Joined<Row>): object | undefined | Promise<object | undefined>
}

export function createCredentialReader<Name extends string, Row extends OwnerRef>(
  { runtime, owners }: { runtime: Runtime; owners: Owners },
  store: StorePart<Record<Name, Read<Row>>>,
  method: Name,
  keyOf: (row: Row) => string,
): CredentialReader<Row> {
  const batch = createBatch<string, Map<string, Joined<Row>>>(runtime.lanes)
  const joins = new WeakMap<object, WeakMap<object, Read<Joined<Row>> | undefined>>()

  /** Both functions may depend on the request, so a join is remembered for the pair. */
  function joinFor(find: Read<Row>): Read<Joined<Row>> | undefined {
    const traits = traitsOf(find)
    const findMany = traits?.joinedWith && findManyOf(owners.users.provider)
    if (!findMany) return undefined
    const byProvider = joins.get(find) ?? new WeakMap<object, Read<Joined<Row>> | undefined>()
    if (!byProvider.has(findMany)) {
      joins.set(
        find,
        byProvider.set(findMany, traits.joinedWith?.(findMany, owners.users.names) as Read<Joined<Row>> | undefined),
      )
    }
    return byProvider.get(findMany)
  }

  return {
    read(key) {
      const part = store.raw()
      const find = part[method]
      const join = joinFor(find)
      const lane = runtime.lanes.of(find)
      // Without `scope`, requests share a joined read only if they have the same provider too.
      const batchLane = join && lane === find ? join : lane
      return batch(batchLane, key, async (keys) => {
        const rows = join
          ? await store.callAsIs(() => join(keys))
          : (await store.callAsIs(() => find.call(part, keys))).map((record) => ({ record }))
        return new Map(rows.map((row) => [keyOf(row.record), row]))
      })
    },
    ownerOf({ record, owner }) {
      const kind = owners.stored(record.ownerType)
      return owner && kind === owners.users ? kind.usable(owner()) : kind?.find(record.ownerId)
    },
  }
}
