// The value of the session cookie, and what is derived from it. There is no application secret.
import { random256Bits, sha256 } from '../values/secret.ts'

/** The first letter tells a guest's cookie, which has no row, from a session's. So a guest costs no query. */
export function newCookieSecret(kind: 'guest' | 'session'): string {
  return `${kind[0]}.${random256Bits()}`
}

export const isCookieSecret = (value: string): boolean => /^[gs]\.[\w-]{43}$/.test(value)

export const isSessionSecret = (value: string): boolean => value.startsWith('s.')

export const sessionIdOf = (secret: string): string => sha256(secret)

/** One-way, and unrelated to the stored id: neither script nor a leaked table can get from one to the other. */
export const csrfTokenOf = (secret: string): string => sha256(`csrf:${secret}`)
