// From the text that a client sent to a token that may be used.

import type { VerifiedCredential } from '../owners/verified.ts'
import { Refusal } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import { sameSecret, sha256 } from '../values/secret.ts'
import { type AccessToken, toAccessToken } from './access-token.ts'
import { originalHash, parseToken } from './format.ts'
import { aboutToken, current, type TokenParts } from './parts.ts'
import { recheckToken } from './recheck.ts'
import { revokeRow } from './revoke.ts'
import { INVALID } from './status.ts'

export type VerifiedToken = VerifiedCredential<{ type: 'token'; token: AccessToken }>

export type VerifyToken = (plainText: unknown, request?: SanctumRequest) => Promise<VerifiedToken | Refusal>

export async function verifyToken(
  parts: TokenParts,
  plainText: unknown,
  request?: SanctumRequest,
): Promise<VerifiedToken | Refusal> {
  const { settings, rows, rules, owners } = parts
  const parsed = parseToken(plainText)
  if (parsed instanceof Refusal) return parsed

  const hash = sha256(parsed.secret)
  const found = await rows.findWithOwner({ id: parsed.id, hash })
  if (!found || !sameSecret(originalHash(found.record.hash), hash)) return INVALID

  const { record } = found
  const unusable = rules.check(record)
  if (unusable) return unusable.naming(aboutToken(parts, record))

  const user = await owners.usable(found)
  if (!user) return INVALID.naming(aboutToken(parts, record))

  const token = toAccessToken(current(parts, record))
  if (settings.validateToken && (await settings.validateToken(token, user, request)) !== true)
    return INVALID.naming(aboutToken(parts, record))

  const seen = { record }
  const recheck = (): Promise<Refusal | undefined> => recheckToken(parts, seen, request)
  return {
    owner: { ownerType: token.ownerType, ownerId: token.ownerId },
    user,
    credential: { type: 'token', token },
    use: () => (settings.trackLastUsed ? rows.lastUsed.record(record.id, record.lastUsedAt) : undefined),
    recheck,
    isStored: async () => (await recheck()) === undefined,
    end: () => revokeRow(parts, record),
  }
}
