// Refresh tokens. A family keeps one row of Laravel's table for life, and each refresh gives that row a new secret.
// So a device is listed once, and whoever deletes the row, Laravel included, ends the family with no race to lose.
// A refresh is two writes: first the family moves on, which one caller wins, and then the row gets its secret.

import type { FamilyRecord, OwnerRef, TokenRecord } from '../contracts/store.ts'
import { NOTE, needsNotes } from '../data/notes.ts'
import { wholeSeconds } from '../values/duration.ts'
import { Refusal } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import { random256Bits, sameSecret, sha256, unloggable } from '../values/secret.ts'
import { type NewAccessToken, toAccessToken } from './access-token.ts'
import { isTiedToPassword, tieToPassword } from './family-tie.ts'
import { isDisabled, originalHash } from './format.ts'
import { handOut, type IssuedBy, orDelete, type Stored, storeToken, type TokenDraft } from './issue.ts'
import { aboutToken, current, findRow, type TokenParts } from './parts.ts'
import { GIVEN, keepUsable, OWED } from './refresh-failure.ts'
import { firstRefreshToken, nextPair, parseRefreshToken, plainTextOf, type RefreshToken } from './refresh-format.ts'
import { endFamily } from './revoke.ts'
import { belongsTo } from './status.ts'

/** A short-lived access token, and the single-use token that gets the next pair. */
export interface TokenPair<Extra extends object = object> extends NewAccessToken<Extra> {
  /** Gets the next pair. Show it once: only its hash is stored. */
  readonly refreshToken: string
}

/** One call of `refresh`. */
interface Refresh {
  presented: RefreshToken
  family: FamilyRecord
  request: SanctumRequest | undefined
}

const INVALID = new Refusal('token_invalid', 'The refresh token is unknown, used or revoked. Log in again.')
const DISABLED_MEANWHILE = new Refusal('token_disabled', 'The token was disabled during its refresh. Try again later.')

function handOutPair(parts: TokenParts, stored: Stored, next: RefreshToken, action: IssuedBy = 'refreshed'): TokenPair {
  const refreshToken = plainTextOf(parts.settings.tokenPrefix, next)
  return unloggable({ ...handOut(parts, stored, action), refreshToken }, 'plainTextToken', 'refreshToken')
}

/** `provenHash` is the password hash that a login checked, if one did. */
export async function createTokenPair(
  parts: TokenParts,
  owner: OwnerRef,
  draft: Omit<TokenDraft, 'expiresAt'>,
  provenHash?: string | null,
): Promise<TokenPair | Refusal> {
  const { accessLifetime, lifetime, endOnPasswordChange } = parts.settings.refresh
  const now = parts.runtime.now()
  const stored = await storeToken(parts, owner, { ...draft, expiresAt: now + Math.min(accessLifetime, lifetime) })
  if (stored instanceof Refusal) return stored

  const first = firstRefreshToken()
  const { id: tokenId, hash: tokenHash } = stored.record
  const times = { refreshedAt: now, expiresAt: now + lifetime }
  const family = { id: first.familyId, tokenId, tokenHash, hash: first.hash, previousHash: null, ...times }
  return orDelete(parts, stored, async () => {
    if (endOnPasswordChange) await tieToPassword(parts, family, owner, provenHash)
    await parts.families.insert(family)
    return handOutPair(parts, stored, first, 'created')
  })
}

export async function refresh(
  parts: TokenParts,
  text: unknown,
  request?: SanctumRequest,
): Promise<TokenPair | Refusal> {
  const presented = parseRefreshToken(text)
  if (!presented) return new Refusal('token_malformed', 'This is not a refresh token, or it was altered on the way.')

  const findFamily = (): Promise<FamilyRecord | undefined> => parts.families.find(presented.familyId)
  const family = await findFamily()
  if (!family) return INVALID
  if (family.expiresAt <= parts.runtime.now()) {
    return new Refusal('token_expired', 'The refresh lifetime is over. Log in again.')
  }

  if (sameSecret(presented.hash, family.hash)) {
    const pair = await advance(parts, { presented, family, request })
    // Another caller with the same token may have won, or an earlier try of this caller's that timed out.
    const latest = pair === INVALID && (await findFamily())
    return (latest && (await retry(parts, { presented, family: latest, request }))) || pair
  }
  const retried = await retry(parts, { presented, family, request })
  if (retried) return retried

  // A used token has come back, so two parties hold this family, and one of them stole it.
  const ended = await endFamily(parts, family)
  if (ended) parts.runtime.events.emit('replay', () => ({ ...parts.owners.ownerOf(ended), id: ended.id }))
  return ended ? INVALID.naming(aboutToken(parts, ended)) : INVALID
}

/** All that an access token must pass, but for its short expiry. */
async function checkRefreshable(
  parts: TokenParts,
  row: TokenRecord,
  { family, request }: Refresh,
): Promise<Refusal | undefined> {
  const { validateToken, refresh: options } = parts.settings
  const unusable = parts.rules.check(row, family)
  const about = aboutToken(parts, row)
  if (unusable) return unusable.naming(about)
  const user = await parts.owners.stored(row.ownerType)?.find(row.ownerId)
  if (!user) return INVALID.naming(about)
  if (options.endOnPasswordChange && !(await isTiedToPassword(parts, family, row, user))) {
    await endFamily(parts, family)
    return INVALID.naming(about)
  }
  const isValid = !validateToken || (await validateToken(toAccessToken(current(parts, row)), user, request)) === true
  return isValid ? undefined : INVALID.naming(about)
}

/** The second write. Gives the row as it is then, or nothing if it had changed. */
async function renewRow(
  parts: TokenParts,
  row: TokenRecord,
  family: FamilyRecord,
  now: number,
): Promise<TokenRecord | undefined> {
  const expiresAt = wholeSeconds(Math.min(now + parts.settings.refresh.accessLifetime, family.expiresAt))
  // created_at moves too: the global expiration counts from it, here and in Laravel.
  const change = { hash: family.tokenHash, expiresAt, createdAt: wholeSeconds(now), updatedAt: wholeSeconds(now) }
  const isWritten = await parts.rows.replace(row.id, row.hash, change)
  return isWritten ? { ...row, ...change } : undefined
}

/** Keeps what `repeat` needs. */
async function keepSalt(parts: TokenParts, next: FamilyRecord, salt: string, row: TokenRecord): Promise<void> {
  const { grace } = parts.settings.refresh
  const key = NOTE.refreshSalt(next.id, next.hash)
  const isLacking = grace > 0 && !(await parts.notes.put(key, `${salt}:${row.hash}`, next.refreshedAt + grace))
  if (isLacking) parts.runtime.reportOnce(needsNotes('refresh.grace'))
}

async function advance(parts: TokenParts, call: Refresh): Promise<TokenPair | Refusal> {
  const { presented, family } = call
  const row = await findRow(parts, family.tokenId)
  if (!row || !belongsTo(row, family)) return INVALID
  const refusal = await checkRefreshable(parts, row, call)
  if (refusal) return refusal

  const salt = random256Bits()
  const { secret, refreshToken } = nextPair(parts.settings.tokenPrefix, presented, salt)
  const hashes = { hash: refreshToken.hash, previousHash: family.hash, tokenHash: sha256(secret) }
  const next = { ...family, ...hashes, refreshedAt: parts.runtime.now() }
  await keepSalt(parts, next, salt, row)

  let changed: TokenRecord | undefined
  try {
    if (!(await parts.families.advance(next))) return INVALID
    const record = await renewRow(parts, row, next, next.refreshedAt)
    if (record) return handOutPair(parts, { record, secret }, refreshToken)
    changed = await findRow(parts, row.id)
  } catch (error) {
    await keepUsable(parts, { family, next, row, salt }, error)
    throw error
  }
  // The token was revoked, or a retry within the grace has made the write.
  if (!changed || !belongsTo(changed, family)) return INVALID
  await keepUsable(parts, { family, next, row, salt })
  return DISABLED_MEANWHILE.naming(aboutToken(parts, row))
}

/** For the refresh token that was used last. It gives nothing where that can no longer be a retry. */
async function retry(parts: TokenParts, call: Refresh): Promise<TokenPair | Refusal | undefined> {
  const { settings, notes, runtime } = parts
  const { grace, retryWindow } = settings.refresh
  const { presented, family } = call
  if (!sameSecret(presented.hash, family.previousHash ?? '')) return undefined

  const key = NOTE.refreshSalt(family.id, family.hash)
  const [salt = '', hashBefore = '', state] = (await notes.get(key))?.split(':') ?? []
  if (state === OWED) {
    const pair = await repeat(parts, call, salt, hashBefore)
    if (pair instanceof Refusal) return pair
    await notes.keep(key, `${salt}:${hashBefore}:${GIVEN}`, runtime.now() + (grace || retryWindow))
    return pair
  }
  const wasJustUsed = state === GIVEN || runtime.now() - family.refreshedAt < (grace || retryWindow)
  if (!wasJustUsed) return undefined
  return grace > 0 && salt ? repeat(parts, call, salt, hashBefore) : INVALID
}

/** Gives the pair of the last refresh once more. If that refresh never made its second write, this one does. */
async function repeat(
  parts: TokenParts,
  call: Refresh,
  salt: string,
  hashBefore: string,
): Promise<TokenPair | Refusal> {
  const { presented, family } = call
  const { secret, refreshToken } = nextPair(parts.settings.tokenPrefix, presented, salt)
  const row = await findRow(parts, family.tokenId)
  if (!row || ![family.tokenHash, hashBefore].includes(originalHash(row.hash))) return INVALID
  const refusal = await checkRefreshable(parts, row, call)
  if (refusal) return refusal

  const isReady = belongsTo(row, family) && parts.rules.statusOf(row) === 'live'
  // Another retry may make the write first, which does as well.
  const record = isReady
    ? row
    : ((await renewRow(parts, row, family, parts.runtime.now())) ?? (await findRow(parts, row.id)))
  if (record && isDisabled(record.hash)) return DISABLED_MEANWHILE.naming(aboutToken(parts, row))
  return record?.hash === sha256(secret) ? handOutPair(parts, { record, secret }, refreshToken) : INVALID
}
