// Replaces a token by a new one, with an overlap in which both work.

import { isDeepStrictEqual } from 'node:util'
import { sameOwner } from '../contracts/records.ts'
import type { OwnerRef, TokenRecord } from '../contracts/store.ts'
import { NOTE } from '../data/notes.ts'
import { wholeSeconds } from '../values/duration.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import type { NewAccessToken } from './access-token.ts'
import { retiredHash } from './format.ts'
import { handOut, insertToken, orDelete, orDiscard, type Stored } from './issue.ts'
import { rowsOf } from './list.ts'
import { checkExpiry } from './options.ts'
import { findRow, type TokenParts } from './parts.ts'
import { revokeRow } from './revoke.ts'
import { belongsTo } from './status.ts'

/** Each try that fails has lost to an edit, a revocation or another rotation. */
const MAX_TRIES = 8
const CHANGED = new Refusal('store_unavailable', 'The token kept changing while it was being rotated. Try again.')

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

/** Shortens the old token's life, if it is still as it was read. Says whether it was. */
function shorten({ rows }: TokenParts, old: TokenRecord, endsAt: number, now: number): Promise<boolean> {
  const { id, hash, createdAt } = old
  const ending = { updatedAt: now, expiresAt: endsAt }
  return rows.canUpdate() ? rows.update(id, hash, ending, old) : rows.replace(id, hash, { ...ending, hash, createdAt })
}

/** Gives the old token another hash, if it is still as it was read. A delete could not be made to depend on that. */
async function retire({ rows }: TokenParts, old: TokenRecord, hash: string, now: number): Promise<boolean> {
  try {
    return !rows.canUpdate() || (await rows.update(old.id, old.hash, { updatedAt: now, hash }, old))
  } catch (error) {
    rows.discardAfter(error, hash)
    throw error
  }
}

/** An update cannot depend on the app's own columns, so the heir gets what was changed in them since the copy. */
async function withLatestExtra(parts: TokenParts, old: TokenRecord, heir: Stored): Promise<Stored> {
  const latest = Object.keys(old.extra).length > 0 && parts.rows.canUpdate() ? await findRow(parts, old.id) : undefined
  const before = new Map(Object.entries(old.extra))
  const changed = Object.entries(latest?.extra ?? {}).filter(
    ([name, value]) => !isDeepStrictEqual(value, before.get(name)),
  )
  if (changed.length === 0) return heir
  const { record } = heir
  const extra = Object.fromEntries(changed)
  await parts.rows.update(record.id, record.hash, { updatedAt: record.updatedAt, extra })
  return { ...heir, record: { ...record, extra: { ...record.extra, ...extra } } }
}

/** Gives null unless the owner has a live token with this id. */
export async function rotateToken(
  parts: TokenParts,
  owner: OwnerRef,
  id: string,
  rotation: Rotation,
): Promise<NewAccessToken | null | Refusal> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const result = await tryToRotate(parts, owner, id, rotation)
    if (result !== CHANGED) return result
  }
  return CHANGED
}

async function tryToRotate(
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
  const retired = retiredHash()
  return orDelete(parts, heir, async () => {
    // The heir must not have what was taken from the old token meanwhile.
    if (!(await (overlap > 0 ? shorten(parts, old, endsAt, now) : retire(parts, old, retired, now)))) return CHANGED
    const finish = async (): Promise<NewAccessToken | null> => {
      const latest = await withLatestExtra(parts, old, heir)
      // A token that was revoked meanwhile leaves no heir.
      return overlap > 0 || (await revokeRow(parts, old)) ? handOut(parts, latest, 'rotated') : null
    }
    return orDiscard(parts, retired, finish())
  })
}
