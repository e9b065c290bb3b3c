// Short texts that expire, for the features that have no column of their own.
import type { NoteStore } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { SanctumError } from '../values/refusal.ts'
import { sha256 } from '../values/secret.ts'
import type { StorePart } from './port.ts'
import type { Tenants } from './tenants.ts'

export interface Notes {
  /** Gives false where the store has no notes, or needs `migrate()` first. */
  put(key: unknown[], text: string, expiresAt: number): Promise<boolean>
  get(key: unknown[]): Promise<string | undefined>
}

/** Starts a key that holds a random id. Such a key needs no tenant, and must still be found when `scope` changes. */
export const IN_ANY_TENANT = 'in any tenant'

/** Hashed, so that keys have one length and no e-mail address is stored. Tenants that share a store share no key. */
export function keyOf(tenants: Tenants, parts: unknown[]): string {
  const tenant = parts[0] === IN_ANY_TENANT ? undefined : tenants.named()
  return sha256(JSON.stringify(tenant ? [...parts, tenant.name] : parts))
}

export const needsNotes = (feature: string): string =>
  `${feature} needs the store's notes. Run "npx sanctum migrate", or add notes to a store of your own.`

/** For a feature that must not go on without its note. */
export function noNotes(feature: string): never {
  throw new SanctumError('store_unavailable', needsNotes(feature))
}

export function createNotes(
  { raw, call }: StorePart<NoteStore | undefined>,
  tenants: Tenants,
  { now }: Runtime,
): Notes {
  return {
    put: (key, text, expiresAt) => call(() => raw()?.put(keyOf(tenants, key), text, expiresAt, now()) ?? false, 'put'),
    get: (key) => call(() => raw()?.get(keyOf(tenants, key), now()), 'get'),
  }
}
