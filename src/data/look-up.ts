// Reads a token or a session with its owner: in one statement for many requests where that can be done, and so that
// one bad key, row or policy fails only its own request.
import type { OwnerRef, TokenRecord, TokenStore } from '../contracts/store.ts'
import { type Batch, createBatch } from './batch.ts'
import { isTimeout } from './deadline.ts'
import type { OwnerReader } from './owner-reader.ts'
import type { StorePart } from './port.ts'
import { type Joined, type Read, type Shortcut, shortcutOf } from './shortcuts.ts'
import type { Tenants } from './tenants.ts'

export interface Found<Row> {
  record: Row
  /** As the provider gives it, active or not. Ask only once the secret has matched, so a wrong one costs the same. */
  owner(): object | null | undefined | Promise<object | null | undefined>
}

export type FindWithOwner<Key, Row> = (key: Key) => Promise<Found<Row> | undefined>

export interface OwnerReaders {
  users: { reader: OwnerReader; names: readonly string[] }
  stored(ownerType: string): { reader: OwnerReader } | undefined
}

interface Search<Name, Row> {
  method: Name
  keyOf(row: Row): string
  /** A key that any store can look up. Default: a hash. */
  harmless?: string
}

/** The rows of one read by key, or the news that each key must be read alone. */
type Rows<Row> = Map<string, Joined<Row>> | 'each alone'

interface Plan<Row> {
  batch: Batch<string, Rows<Row>>
  joined: Read<Joined<Row>> | undefined
}

export function createLookUp<Name extends string, Row extends OwnerRef>(
  { raw, call }: StorePart<Record<Name, Read<Row>>>,
  { method, keyOf, harmless = '0'.repeat(64) }: Search<Name, Row>,
  owners: OwnerReaders,
  tenants: Tenants,
): FindWithOwner<string, Row> {
  const apart: Plan<Row> = { batch: createBatch(tenants), joined: undefined }
  /** The store and the provider may both depend on the request, so there is a plan for each pair. */
  const plans = new WeakMap<Shortcut, WeakMap<Shortcut, Plan<Row>>>()

  function planFor(ofStore: Shortcut | undefined): Plan<Row> {
    const ofUsers = ofStore?.withOwners && owners.users.reader.shortcut()
    if (!ofUsers) return apart
    const known = plans.get(ofStore)?.get(ofUsers)
    if (known) return known
    const joined = ofStore.withOwners?.(ofUsers.ownerTable, owners.users.names) as Plan<Row>['joined']
    const plan = joined ? { batch: createBatch<string, Rows<Row>>(tenants), joined } : apart
    plans.set(ofStore, (plans.get(ofStore) ?? new WeakMap()).set(ofUsers, plan))
    return plan
  }

  const readPlain = async (read: Read<Row>, keys: string[]): Promise<Joined<Row>[]> =>
    (await call(() => read(keys), method)).map((record) => ({ record }))

  async function readAll(read: Read<Row>, { joined }: Plan<Row>, keys: string[]): Promise<Rows<Row>> {
    try {
      const rows = await (joined ? call(() => joined(keys), method) : readPlain(read, keys))
      const byKey = new Map<string, Joined<Row>>()
      for (const row of rows) byKey.set(keyOf(row.record), row)
      return byKey
    } catch (error) {
      // A timeout is no key's fault. Nor is an outage, which one more read tells from a bad key.
      if (isTimeout(error) || (keys.length === 1 && !joined)) throw error
      if (keys.length > 1) await readPlain(read, [harmless])
      return 'each alone'
    }
  }

  function withOwner(row: Joined<Row> | undefined): Found<Row> | undefined {
    if (!row) return undefined
    const { record, owner } = row
    return { record, owner: owner ?? (() => owners.stored(record.ownerType)?.reader.find(record.ownerId)) }
  }

  return (key) => {
    const part = raw()
    // Taken now: a batch is sent outside the request, where a proxy would give another tenant's.
    const find = part[method]
    const read: Read<Row> = (keys) => find.call(part, keys)
    const shortcut = shortcutOf(find)
    const plan = planFor(shortcut)
    return plan
      .batch(tenants.sharing(shortcut?.fixed), key, (keys) => readAll(read, plan, keys))
      .then((rows) =>
        rows === 'each alone'
          ? readPlain(read, [key]).then((own) => withOwner(own.find(({ record }) => keyOf(record) === key)))
          : withOwner(rows.get(key)),
      )
  }
}

/** A token is found by its id. One that was sent without it is found by the hash of its secret. */
export interface TokenKey {
  id: string | undefined
  hash?: string
}

export function createTokenLookUp(
  part: StorePart<TokenStore>,
  owners: OwnerReaders,
  tenants: Tenants,
): FindWithOwner<TokenKey, TokenRecord> {
  const lookUp = (search: Search<'findByIds' | 'findByHashes', TokenRecord>): FindWithOwner<string, TokenRecord> =>
    createLookUp(part, search, owners, tenants)
  const byId = lookUp({ method: 'findByIds', keyOf: ({ id }) => id, harmless: String(2 ** 31 - 1) })
  const byHash = lookUp({ method: 'findByHashes', keyOf: ({ hash }) => hash })

  return ({ id, hash = '' }) => {
    if (id === undefined) return byHash(hash)
    if (id.length < 16 || !hash) return byId(id)
    // A store that was written for integers may throw on a long id. Its secret then tells whether there is such a token.
    return byId(id).catch(async (error) => {
      if (isTimeout(error) || (await byHash(hash))?.record.id === id) throw error
      return undefined
    })
  }
}
