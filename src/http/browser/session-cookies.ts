// Our two cookies in one request: the session's, which script cannot read, and the CSRF token that is derived from it.
import { csrfTokenOf, isCookieSecret, isSessionSecret, newCookieSecret } from '../../sessions/secret.ts'
import { cookieValues } from '../../values/cookie-header.ts'
import { sameSecret } from '../../values/secret.ts'
import { type CookieSettings, DEFAULT_COOKIE, type OutgoingCookie, ourCookie } from './cookies.ts'

const LOCKED_COOKIE = `__Host-${DEFAULT_COOKIE}`

export interface SessionCookies {
  /** The well-formed values that came under the session cookie's name, guests' among them. There can be several. */
  readonly sent: readonly string[]
  /** Those of them that a login set. */
  readonly sessions: readonly string[]
  /** The one that has a live session behind it, once that is known. */
  live: string | undefined
  /** Whether they have all run out. One that was ended is never replaced, since a late answer could undo a new login. */
  haveTimedOut: boolean
  /** Whether a CSRF token belongs to the live session or, without one, to any cookie that came. */
  accepts(csrfToken: string): boolean
  /** Sets both cookies anew. `maxAge` is in seconds. Without a secret they are a new guest's. */
  issue(secret?: string, maxAge?: number): void
  /** Sets what the browser lacks in order to pass the CSRF check, and gives the token. */
  ensure(options?: { resend?: boolean; isOptional?: boolean }): string
}

export function readSessionCookies(
  settings: CookieSettings,
  header: string | undefined,
  isHttps: boolean,
  setCookie: (cookie: OutgoingCookie) => void,
): SessionCookies {
  const { csrfName } = settings
  // No sibling subdomain can plant a __Host- cookie, so where we set one we take no other. It counts on plain HTTP too,
  // where a server-side renderer forwards it.
  const canLock = !settings.name && !settings.domain
  const name = canLock && (settings.secure ?? isHttps) ? LOCKED_COOKIE : (settings.name ?? DEFAULT_COOKIE)
  const locked = canLock ? cookieValues(header, LOCKED_COOKIE) : []
  const sent = (locked.length > 0 ? locked : cookieValues(header, name)).filter(isCookieSecret)
  let issued: string | undefined

  const cookies: SessionCookies = {
    sent,
    sessions: sent.filter(isSessionSecret),
    live: undefined,
    haveTimedOut: false,
    accepts: (csrfToken) =>
      (cookies.live ? [cookies.live] : sent).some((each) => sameSecret(csrfTokenOf(each), csrfToken)),
    issue(secret = newCookieSecret('guest'), maxAge = undefined) {
      issued = secret
      setCookie(ourCookie(settings, isHttps, { name: csrfName, value: csrfTokenOf(secret), httpOnly: false, maxAge }))
      setCookie(ourCookie(settings, isHttps, { name, value: secret, httpOnly: true, maxAge }))
    },
    ensure({ resend = false, isOptional = false } = {}) {
      if (!issued && (sent.length === 0 || cookies.haveTimedOut)) cookies.issue()
      if (issued) return csrfTokenOf(issued)
      const value = csrfTokenOf(cookies.live ?? cookies.sessions.at(-1) ?? sent.at(-1) ?? '')
      const hasIt = cookieValues(header, csrfName).some((each) => sameSecret(each, value))
      if (resend || !hasIt)
        setCookie(ourCookie(settings, isHttps, { name: csrfName, value, httpOnly: false, isOptional }))
      return value
    },
  }
  return cookies
}
