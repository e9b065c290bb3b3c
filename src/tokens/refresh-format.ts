// A refresh token is the family's key, which only its holders know, then this token's own entropy, then a checksum of
// both. By the key we know a replay of any age without keeping used tokens. The checksum keeps a typo from being one.
import { createHmac } from 'node:crypto'
import { randomAlphanumerics, sha256 } from '../values/secret.ts'
import { ENTROPY_LENGTH, withChecksum } from './format.ts'

const FORMAT = /refresh_(([A-Za-z0-9]{40})[A-Za-z0-9]{40})([0-9a-f]{8})$/
const MAX_LENGTH = 512

export interface RefreshToken {
  key: string
  /** The key and the entropy. */
  body: string
  familyId: string
  hash: string
}

function tokenOf(key: string, body: string): RefreshToken {
  return { key, body, familyId: sha256(key), hash: sha256(body) }
}

export function parseRefreshToken(text: unknown): RefreshToken | undefined {
  const [, body, key, checksum] = (typeof text === 'string' && text.length <= MAX_LENGTH && FORMAT.exec(text)) || []
  return body && key && withChecksum(body) === body + checksum ? tokenOf(key, body) : undefined
}

export const plainTextOf = (prefix: string, { body }: RefreshToken): string => `${prefix}refresh_${withChecksum(body)}`

export function firstRefreshToken(): RefreshToken {
  const key = randomAlphanumerics(ENTROPY_LENGTH)
  return tokenOf(key, key + randomAlphanumerics(ENTROPY_LENGTH))
}

/**
 * The pair that follows a refresh token. It takes both that token, which the store never holds, and a random salt,
 * which the client never sees. So a retry can get the same pair again, and neither side alone can work it out.
 */
export function nextPair(
  prefix: string,
  used: RefreshToken,
  salt: string,
): { secret: string; refreshToken: RefreshToken } {
  function derive(purpose: string): string {
    const digest = createHmac('sha512', salt).update(`${purpose}:${used.body}`).digest('base64')
    // Of its 86 characters, about 83 are letters and digits.
    return digest.replace(/[+/=]/g, '').slice(0, ENTROPY_LENGTH)
  }
  return {
    secret: prefix + withChecksum(derive('access')),
    refreshToken: tokenOf(used.key, used.key + derive('refresh')),
  }
}
