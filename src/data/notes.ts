// Short texts that expire, for the features that have no column of their own.
import type { NoteStore, OwnerRef } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { SanctumError } from '../values/refusal.ts'
import { sha256 } from '../values/secret.ts'
import type { StorePart } from './port.ts'
import type { Repairs } from './repairs.ts'
import type { Tenants } from './tenants.ts'

const MAX_HELD = 10_000

export interface Notes {
  /** Gives false where the store has no notes, or needs `migrate()` first. */
  put(key: unknown[], text: string, expiresAt: number): Promise<boolean>
  get(key: unknown[]): Promise<string | undefined>
  /** As `put`, but it never rejects. While the store fails, this process holds the note and keeps trying. */
  keep(key: unknown[], text: string, expiresAt: number): Promise<boolean>
}

/** Starts a key that holds a random id. Such a key needs no tenant, and must still be found when `scope` changes. */
const IN_ANY_TENANT = 'in any tenant'

/** The key of each kind of note. They are stored, so none may change. */
export const NOTE = {
  /** A random text and the time of the owner's last revocation of many. It lasts ten minutes. */
  revocation: ({ ownerType, ownerId }: OwnerRef): unknown[] => ['revoked-all', ownerType, ownerId],
  /** That text again, and the time when its revocation was over. It lasts a minute. */
  revocationEnd: ({ ownerType, ownerId }: OwnerRef): unknown[] => ['revoked-all-ended', ownerType, ownerId],
  /** When a session last confirmed who its user is. It lasts as long as the session, as do the next two. */
  confirmation: (sessionId: string): unknown[] => ['confirmed', sessionId],
  /** The id of the impersonator's own session. */
  impersonation: (sessionId: string): unknown[] => [IN_ANY_TENANT, 'impersonation', sessionId],
  /** That the session began while its owner had no password. */
  passwordless: (sessionId: string): unknown[] => [IN_ANY_TENANT, 'passwordless', sessionId],
  /** Hashes of the user who logged in on a browser, and of their password hash. It lasts a year. */
  device: (login: string, device: string): unknown[] => ['device', login.toLowerCase(), device],
  /** A hash of the password hash under which a family began. It lasts as long as the family. */
  familyTie: (familyId: string): unknown[] => [IN_ANY_TENANT, 'family-password', familyId],
  /** The salt of a refresh and the row's hash before it, for the grace or after a failure. Each racer has its own, under the hash it leads to. */
  refreshSalt: (familyId: string, hash: string): unknown[] => ['refresh-salt', familyId, hash],
  /** A rotated token's expiry from before its overlap, for as long as that lasts. */
  rotation: (tokenHash: string, endsAt: number | null): unknown[] => ['rotated', tokenHash, endsAt],
}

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
  repairs: Repairs,
  { now }: Runtime,
): Notes {
  const held = new Map<string, { text: string; expiresAt: number }>()
  const put = (id: string, text: string, expiresAt: number): Promise<boolean> =>
    call(() => raw()?.put(id, text, expiresAt, now()) ?? false, 'put')

  async function putHeld(id: string): Promise<void> {
    const note = held.get(id)
    if (note && (await put(id, note.text, note.expiresAt)) && held.get(id) === note) held.delete(id)
  }

  return {
    put: async (key, text, expiresAt) => put(keyOf(tenants, key), text, expiresAt),
    async get(key) {
      const id = keyOf(tenants, key)
      const note = held.get(id)
      if (note) return note.expiresAt > now() ? note.text : undefined
      return call(() => raw()?.get(id, now()), 'get')
    },
    async keep(key, text, expiresAt) {
      const id = keyOf(tenants, key)
      held.delete(id)
      try {
        return await put(id, text, expiresAt)
      } catch {
        held.set(id, { text, expiresAt })
        if (held.size > MAX_HELD) held.delete(held.keys().next().value as string)
        repairs.add(() => putHeld(id))
        return true
      }
    },
  }
}
