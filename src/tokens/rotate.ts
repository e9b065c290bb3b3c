// Replaces a token by a new one, with an overlap in which both work.

import { sameOwner } from '../contracts/records.ts'
import type { OwnerRef, TokenRecord } from '../contracts/store.ts'
import { NOTE } from '../data/notes.ts'
import { wholeSeconds } from '../values/duration.ts'
import { invalidField, type Refusal } from '../values/refusal.ts'
import type { NewAccessToken } from './access-token.ts'
import { handOut, insertToken, orDelete } from './issue.ts'
import { rowsOf } from './list.ts'
import { checkExpiry } from './options.ts'
import { findRow, type TokenParts } from './parts.ts'
import { revokeRow } from './revoke.ts'
import { belongsTo } from './status.ts'

export interface Rotation {
  overlap: number
  /** Default: the old token's. */
  expiresAt: number | null | undefined
}

/** An overlap shortens the old token's expiry. A note keeps the one from before, for a rotation that is repeated. */
async function expiryBeforeOverlap({ notes }: TokenParts, old: TokenRecord): Promise<number | null> {
  const noted = old.expiresAt === null ? undefined : await notes.get(NOTE.rotation(old.hash, old.expiresAt))
  return noted === undefined ? old.expiresAt : JSON.parse(noted)
}

/** Without notes, a younger token of the same name that lives longer is the only sign of an earlier rotation. */
async function seemsRotated(parts: TokenParts, old: TokenRecord): Promise<boolean> {
  const { expiresAt } = old
  if (expiresAt === null) return false
  const all = await rowsOf(parts, old)
  const younger = all.slice(all.findIndex(({ id }) => id === old.id) + 1)
  return younger.some((other) => other.name === old.name && (other.expiresAt ?? Infinity) > expiresAt)
}

/** Gives null unless the owner has a live token with this id. */
export async function rotateToken(
  parts: TokenParts,
  owner: OwnerRef,
  id: string,
  { overlap, expiresAt }: Rotation,
): Promise<NewAccessToken | null | Refusal> {
  const { owners, rules, runtime } = parts
  const old = await findRow(parts, id)
  if (!old || !sameOwner(owners.ownerOf(old), owner) || rules.statusOf(old) !== 'live') return null
  const invalid = checkExpiry(expiresAt ?? null)
  if (invalid) return invalid
  const [family] = await parts.families.findByTokenIds([id])
  if (family && belongsTo(old, family)) {
    return invalidField('id', 'This token is renewed by its refresh token, not rotated.')
  }

  const now = wholeSeconds(runtime.now())
  const endsAt = wholeSeconds(Math.min(old.expiresAt ?? Infinity, now + overlap))
  const inherited = await expiryBeforeOverlap(parts, old)
  const hasNotes = await parts.notes.put(NOTE.rotation(old.hash, endsAt), JSON.stringify(inherited), endsAt)
  if (expiresAt === undefined && !hasNotes && (await seemsRotated(parts, old))) {
    return invalidField('id', 'This token seems to have been rotated already. Give the new one its expiry.')
  }

  const draft = { ...old, abilities: old.abilities ?? [], expiresAt: expiresAt === undefined ? inherited : expiresAt }
  const heir = await insertToken(parts, owner, draft, old.id)
  const ending = { hash: old.hash, createdAt: old.createdAt, updatedAt: now, expiresAt: endsAt }
  return orDelete(parts, heir, async () => {
    const retiring = overlap > 0 ? parts.rows.replace(id, old.hash, ending) : revokeRow(parts, old)
    // A token that was revoked meanwhile leaves no heir.
    return (await retiring) ? handOut(parts, heir, 'rotated') : null
  })
}
