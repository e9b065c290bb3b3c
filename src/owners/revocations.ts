// Lets a login see that `revokeAll` ran for its user while the password was being checked.

import type { OwnerRef } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import { keyOf } from '../data/notes.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { MINUTE } from '../values/duration.ts'
import { randomAlphanumerics } from '../values/secret.ts'

/** Longer than any login takes. */
const KEPT_FOR = 10 * MINUTE
const MAX_IN_MEMORY = 10_000

/** Says whether the owner's credentials were revoked since the login began. */
export type WasRevoked = () => Promise<boolean>

export interface Revocations {
  /**
   * Call it before deleting. A login stores its credential before it asks, so either the login sees this mark or the
   * deletion sees the credential.
   */
  mark(owner: OwnerRef): Promise<void>
  /** Call it when a login begins, and the function that it gives once the owner is known. */
  watch(): (owner: OwnerRef) => Promise<WasRevoked>
}

/** A mark is the name of the instance that made it, and a serial number. No clock is compared across machines. */
export function createRevocations({ notes, tenants }: Data, runtime: Runtime): Revocations {
  /** For a store that has no notes. It then protects the logins of this process alone. */
  const inMemory = new Map<string, string>()
  let name: string | undefined
  let serial = 0

  const noteKey = ({ ownerType, ownerId }: OwnerRef): unknown[] => ['revoked-all', ownerType, ownerId]
  const markOf = async (owner: OwnerRef): Promise<string | undefined> =>
    (await notes.get(noteKey(owner))) ?? inMemory.get(keyOf(tenants, noteKey(owner)))

  return {
    async mark(owner) {
      // Made here, since Workers allow no randomness at start-up.
      name ??= randomAlphanumerics(16)
      const mark = `${name}:${++serial}`
      // The revocation itself must go on, whatever happens here.
      if (await notes.put(noteKey(owner), mark, runtime.now() + KEPT_FOR).catch(runtime.report)) return
      inMemory.set(keyOf(tenants, noteKey(owner)), mark)
      if (inMemory.size > MAX_IN_MEMORY) inMemory.delete(inMemory.keys().next().value as string)
    },
    watch() {
      const serialAtStart = serial
      return async (owner) => {
        const before = await markOf(owner)
        return async () => {
          const mark = await markOf(owner)
          const [madeBy, number] = mark?.split(':') ?? []
          return mark !== undefined && (mark !== before || (madeBy === name && Number(number) > serialAtStart))
        }
      }
    },
  }
}
