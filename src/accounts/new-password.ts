// Stores a new password, so that it overwrites no other and outlives no revocation.

import type { OwnerKind } from '../owners/kind.ts'
import { INACTIVE, REVOKED } from '../owners/proofs.ts'
import { badOption } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'
import { proofInPerson } from './issue.ts'
import type { AccountParts } from './parts.ts'
import { EVERYTHING, revokeMany } from './revoke.ts'

/** Each try that fails has lost to another change of the password. */
const MAX_TRIES = 5

/** Undefined for an owner who is gone. */
async function storedHashOf(kind: OwnerKind, id: string): Promise<string | null | undefined> {
  const owner = await kind.reader.find(id)
  if (owner && !kind.password.isOn(owner))
    throw badOption(
      'createSanctum option "users"',
      'must give the password hash from find, or name it in passwordField',
    )
  return owner ? kind.password.hashOf(owner) : undefined
}

/** Stores `next` if the hash is still `old`. If it did, it gives the hash as it is read back. */
export async function swapHash(
  kind: OwnerKind,
  id: string,
  old: string | null,
  next: string,
): Promise<string | undefined> {
  const { provider, reader } = kind
  if (!provider.updatePassword)
    throw badOption('createSanctum option "users"', 'needs updatePassword to store a password')
  const secrets = [next, old].filter((hash): hash is string => Boolean(hash))
  await reader.call(() => provider.updatePassword?.(id, next, old as string), 'updatePassword', secrets)
  const now = await storedHashOf(kind, id)
  if (now === old) throw badOption('updatePassword of your provider', 'did not store the new hash')
  // A char column pads its values.
  return now?.replace(/[ \0]+$/, '') === next ? now : undefined
}

/** For a change whose proof turned out to be revoked. A newer password stays. */
export async function takeHashBack(kind: OwnerKind, id: string, old: string | null, mine: string): Promise<void> {
  await swapHash(kind, id, mine, old ?? '')
}

export async function resetPassword(parts: AccountParts, user: object, password: string): Promise<Refusal | undefined> {
  const { owners, proofs, passwords, runtime } = parts
  const [kind, owner] = [owners.kindOf(user), owners.refOf(user)]
  const hash = await passwords.hash(password, await storedHashOf(kind, owner.ownerId))
  if (hash instanceof Refusal) return hash
  const proof = await proofInPerson(parts, user, owner)
  if (proof instanceof Refusal) return proof

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const old = await storedHashOf(kind, owner.ownerId)
    if (old === undefined) return INACTIVE
    const isOutdated = proof?.hash !== undefined && proof.hash !== old
    if (proof && (isOutdated || !(await proofs.holds(proof)))) break
    const stored = await swapHash(kind, owner.ownerId, old, hash)
    if (stored && proof && !(await proofs.holds(proof))) {
      await takeHashBack(kind, owner.ownerId, old, stored)
      break
    }
    if (stored) {
      // Whoever held the ticket may go on to log in, under this password and no later one.
      if (proof) proof.hash = stored
      runtime.events.emit('password', () => ({ ...owner, action: 'reset' }))
      await revokeMany(parts, owner, EVERYTHING, proof)
      return undefined
    }
  }
  return REVOKED.naming(owner)
}
