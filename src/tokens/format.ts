// Laravel's token format: id, "|", prefix, 40 random alphanumerics, and their CRC-32.
import { Refusal } from '../values/refusal.ts'
import { randomAlphanumerics } from '../values/secret.ts'

export const ENTROPY_LENGTH = 40
const MAX_TOKEN_LENGTH = 512

/** A checksum for secret scanners, not a protection. node:zlib has it only from Node 22.2, and not on every runtime. */
export function withChecksum(text: string): string {
  let crc = ~0
  for (let at = 0; at < text.length; at++) {
    crc ^= text.charCodeAt(at)
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0xedb88320 & -(crc & 1))
  }
  return text + (~crc >>> 0).toString(16).padStart(8, '0')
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
  const id = /^0*([1-9]\d{0,19})\|./.exec(token)?.[1]
  return id
    ? { id, secret: token.slice(bar + 1) }
    : malformed('A token is a number, "|" and a secret, or the secret alone.')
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
