// The option refresh.endOnPasswordChange.
import type { FamilyRecord, OwnerRef } from '../contracts/store.ts'
import { NOTE, noNotes } from '../data/notes.ts'
import { sameSecret, sha256 } from '../values/secret.ts'
import type { TokenParts } from './parts.ts'

const NO_HASH =
  'refresh.endOnPasswordChange sees no password hash, so it ends nothing. Have find give the hash, and name it in passwordField.'
const UNSEEN =
  'A token pair was made for an owner whom find does not give. It cannot be tied to a password, so it will not refresh. Block owners with isActive.'

const tieOf = (family: FamilyRecord, hash: string | null): string => sha256(`${family.id}:${hash ?? ''}`)

async function keep({ notes }: TokenParts, family: FamilyRecord, tie: string): Promise<true> {
  return (await notes.put(NOTE.familyTie(family.id), tie, family.expiresAt)) || noNotes('refresh.endOnPasswordChange')
}

/** An inactive owner has a password too, such as one who has yet to verify their address. */
export async function tieToPassword(
  parts: TokenParts,
  family: FamilyRecord,
  owner: OwnerRef,
  provenHash: string | null | undefined,
): Promise<true> {
  if (provenHash !== undefined) return keep(parts, family, tieOf(family, provenHash))
  const kind = parts.owners.stored(owner.ownerType)
  const user = await kind?.reader.find(owner.ownerId)
  if (!kind || !user) {
    parts.runtime.reportOnce(UNSEEN)
    return keep(parts, family, 'tied to nothing')
  }
  if (kind === parts.owners.users && !kind.password.isOn(user)) parts.runtime.reportOnce(NO_HASH)
  return keep(parts, family, tieOf(family, kind.password.hashOf(user)))
}

/** A family from before the option was set is tied to the password at its next refresh. */
export async function isTiedToPassword(
  parts: TokenParts,
  family: FamilyRecord,
  owner: OwnerRef,
  user: object,
): Promise<boolean> {
  const tie = tieOf(family, parts.owners.kindOf(user, owner.ownerType).password.hashOf(user))
  const noted = await parts.notes.get(NOTE.familyTie(family.id))
  return noted === undefined ? keep(parts, family, tie) : sameSecret(noted, tie)
}
