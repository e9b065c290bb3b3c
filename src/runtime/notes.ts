// Short texts that expire, for the features that have no column of their own.
import type { NoteStore } from '../contracts/store.ts'
import { SanctumError } from '../values/refusal.ts'
import { sha256 } from '../values/secret.ts'
import type { StorePart } from './deadline.ts'
import type { Runtime } from './runtime.ts'

export interface Notes {
  /** Gives false where the store has no notes, or needs `migrate()` first. */
  put(key: unknown[], text: string, expiresAt: number): Promise<boolean>
  get(key: unknown[]): Promise<string | undefined>
}

/** Starts a key that holds a random id. Such a key needs no tenant, and must still be found when `scope` changes. */
export const IN_ANY_TENANT = 'in any tenant'

/** Hashed, so that keys have one length and no e-mail address is stored. Tenants that share a store share no key. */
export function keyOf(runtime: Runtime, parts: unknown[]): string {
  const tenant = parts[0] === IN_ANY_TENANT ? undefined : runtime.lanes.tenant()
  return sha256(JSON.stringify(tenant ? [...parts, tenant.name] : parts))
}

export const needsNotes = (feature: string): string =>
  `${feature} needs the store's notes. Run "npx sanctum migrate", or add notes to a store of your own.`

/** For a feature that must not go on without its note. */
export function noNotes(feature: string): never {
  throw new SanctumError('store_unavailable', needsNotes(feature))
}

export function createNotes(store: StorePart<NoteStore | undefined>, runtime: Runtime): Notes {
  return {
    put: (key, text, expiresAt) =>
      store.call((notes) => notes?.put(keyOf(runtime, key), text, expiresAt, runtime.now()) ?? false),
    get: (key) => store.call((notes) => notes?.get(keyOf(runtime, key), runtime.now())),
  }
}
