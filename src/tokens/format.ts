// Laravel's token format: id, "|", prefix, 40 random alphanumerics, and their CRC-32.
import * as zlib from 'node:zlib'
import { Refusal } from '../values/refusal.ts'
import { randomAlphanumerics } from '../values/secret.ts'

export const ENTROPY_LENGTH = 40
const MAX_TOKEN_LENGTH = 512

/** Laravel's ids are numbers. A custom token model may have UUIDs, ULIDs or other long random text. */
const NUMERIC_ID = /^0*([1-9]\d{0,19})$/
const TEXT_ID = /^[\w-]{16,64}$/

/** Laravel and older releases compare this column with a SHA-256 in hex, so they too refuse what starts like this. */
const DISABLED = 'disabled:'

/** A checksum for secret scanners, not a protection. */
export function withChecksum(text: string): string {
  return text + zlib.crc32(text).toString(16).padStart(8, '0')
}

export const isDisabled = (hash: string): boolean => hash.startsWith(DISABLED)

/** A token that a rotation is about to delete. No secret matches it, and it cannot be enabled. */
const RETIRED = `${DISABLED}retired.`

export const retiredHash = (): string => RETIRED + randomAlphanumerics(32)

export const isRetired = (hash: string): boolean => hash.startsWith(RETIRED)

/** In base64, so that it still fits the column's 64 characters. */
export function disabledHash(hash: string): string {
  return isDisabled(hash) ? hash : DISABLED + Buffer.from(hash, 'hex').toString('base64url')
}

/** The SHA-256 of the secret, whether or not the token is disabled. */
export function originalHash(hash: string): string {
  return isDisabled(hash) ? Buffer.from(hash.slice(DISABLED.length), 'base64url').toString('hex') : hash
}

export function newSecret(prefix: string): string {
  return prefix + withChecksum(randomAlphanumerics(ENTROPY_LENGTH))
}

function malformed(hint: string): Refusal {
  return new Refusal('token_malformed', hint)
}

/** Splits a token. Older secrets have other lengths and no checksum, so neither is asked for. */
export function parseToken(token: unknown): { id: string | undefined; secret: string } | Refusal {
  if (typeof token !== 'string' || token === '') return malformed('The token is empty.')
  if (token.length > MAX_TOKEN_LENGTH) return malformed(`The token is longer than ${MAX_TOKEN_LENGTH} characters.`)
  if (/[^!#-~]|^'|%7c/i.test(token)) {
    return malformed('The token has quotes, spaces, "%7C" or other stray characters. Send it just as it was issued.')
  }
  const bar = token.indexOf('|')
  if (bar < 0) return { id: undefined, secret: token }
  const written = token.slice(0, bar)
  const secret = token.slice(bar + 1)
  // A ULID may be all digits, and its leading zero is part of it.
  const id =
    written.length === 26 ? TEXT_ID.exec(written)?.[0] : (NUMERIC_ID.exec(written)?.[1] ?? TEXT_ID.exec(written)?.[0])
  return id && secret ? { id, secret } : malformed('A token is its id, "|" and a secret, or the secret alone.')
}

/** The Bearer token in an Authorization header, which may list other schemes too. */
export function bearerToken(header: string | undefined): string | undefined | Refusal {
  if (header === undefined) return undefined
  let token: string | undefined
  for (const part of header.split(',')) {
    const credentials = part.trim()
    // Clients that add the scheme to a value that has it already are common, and Laravel serves them.
    const scheme = /^(?:bearer(?: +|$))+/i.exec(credentials)
    if (!scheme) continue
    const value = credentials.slice(scheme[0].length)
    if (token !== undefined && token !== value)
      return malformed('The request has two different Bearer tokens. Send one.')
    token = value
  }
  return token
}
