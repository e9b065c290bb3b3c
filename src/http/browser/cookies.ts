import { serialize } from 'cookie'
import * as v from 'valibot'
import { csrfTokenOf, isCookieSecret, isSessionSecret, newCookieSecret } from '../../sessions/secret.ts'
import { cookieValues } from '../../values/cookie-header.ts'
import { flag, group, type Parsed } from '../../values/option.ts'
import { sameSecret } from '../../values/secret.ts'

export const DEFAULT_COOKIE = 'sanctum_session'

const cookieName = v.pipe(v.string('must be a string'), v.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be a valid cookie name'))

const entries = {
  name: v.optional(cookieName),
  csrfName: v.optional(cookieName, 'XSRF-TOKEN'),
  domain: v.optional(
    v.pipe(
      v.string('must be a string'),
      v.regex(
        /^\.?(?!-)[a-z0-9-]{1,63}(?<!-)(\.(?!-)[a-z0-9-]{1,63}(?<!-))*$/i,
        'must be a domain such as "example.com", with no scheme or port',
      ),
    ),
  ),
  secure: v.optional(v.boolean('must be true or false')),
  sameSite: v.optional(v.picklist(['lax', 'strict', 'none']), 'lax'),
  partitioned: flag(false),
}

export type CookieSettings = Parsed<typeof entries>

const prefixed = (settings: CookieSettings, prefix: RegExp): boolean =>
  [settings.name ?? '', settings.csrfName].some((name) => prefix.test(name))

const needsSecure = (settings: CookieSettings): boolean =>
  settings.sameSite === 'none' || settings.partitioned || prefixed(settings, /^__(Host|Secure)-/i)

// Browsers drop such cookies without a word.
export const cookieOptions = v.pipe(
  group(entries),
  v.check(
    (set) => set.secure !== false || !needsSecure(set),
    'must be secure for SameSite=None, Partitioned or a prefixed name',
  ),
  v.check((set) => !set.domain || !prefixed(set, /^__Host-/i), 'cannot have both a domain and a __Host- name'),
  v.check((set) => (set.name ?? DEFAULT_COOKIE) !== set.csrfName, 'must have two different names'),
  v.transform((set): CookieSettings => Object.freeze(needsSecure(set) ? { ...set, secure: true } : set)),
)

/** One request's two cookies: what the browser sent, and what it is to get. */
export class CookieJar {
  /** The well-formed values that were sent under the session cookie's name, guests' among them. */
  readonly secrets: readonly string[]
  readonly #settings: CookieSettings
  readonly #header: string | undefined
  readonly #secure: boolean
  readonly #name: string
  #live: string | undefined
  #issued: { secret: string; maxAge: number | undefined } | undefined

  constructor(settings: CookieSettings, header: string | undefined, isHttps: boolean) {
    this.#settings = settings
    this.#header = header
    this.#secure = settings.secure ?? isHttps
    // No sibling subdomain can plant a __Host- cookie, so where we set one we take no other. It counts on plain HTTP
    // too, where a server-side renderer forwards it.
    const locked = settings.name || settings.domain ? undefined : `__Host-${DEFAULT_COOKIE}`
    const sent = locked ? cookieValues(header, locked) : []
    this.#name = locked && this.#secure ? locked : (settings.name ?? DEFAULT_COOKIE)
    this.secrets = (sent.length > 0 ? sent : cookieValues(header, this.#name)).filter(isCookieSecret)
  }

  get sessionSecrets(): string[] {
    return this.secrets.filter(isSessionSecret)
  }

  /** Notes which of several cookies has a session behind it. */
  settleOn(secret: string): void {
    this.#live = secret
  }

  /** `maxAge` is in seconds. Without it the cookies end with the browser session. */
  issue(secret: string, maxAge?: number): void {
    this.#issued = { secret, maxAge }
  }

  issueGuest(): void {
    this.issue(newCookieSecret('guest'))
  }

  /** Whether a CSRF token belongs to the live session or, without one, to any cookie that was sent. */
  accepts(csrfToken: string): boolean {
    return (this.#live ? [this.#live] : this.secrets).some((secret) => sameSecret(csrfTokenOf(secret), csrfToken))
  }

  /**
   * The Set-Cookie values. `repair` also replaces what is missing or wrong, and `always` repeats a right CSRF cookie.
   * A cookie whose session has ended is left alone: the answer may arrive after a login that replaced it.
   */
  lines(mode: 'changes' | 'repair' | 'always'): string[] {
    const { csrfName } = this.#settings
    if (mode !== 'changes' && !this.#issued && this.secrets.length === 0) this.issueGuest()
    if (this.#issued) {
      const { secret, maxAge } = this.#issued
      return [this.#line(csrfName, csrfTokenOf(secret), false, maxAge), this.#line(this.#name, secret, true, maxAge)]
    }
    if (mode === 'changes') return []
    const token = csrfTokenOf(this.#live ?? this.sessionSecrets.at(-1) ?? this.secrets.at(-1) ?? '')
    const isRight = mode === 'repair' && cookieValues(this.#header, csrfName).some((sent) => sameSecret(sent, token))
    return isRight ? [] : [this.#line(csrfName, token, false, undefined)]
  }

  #line(name: string, value: string, httpOnly: boolean, maxAge: number | undefined): string {
    const { domain, sameSite, partitioned } = this.#settings
    return serialize(name, value, { path: '/', httpOnly, maxAge, domain, sameSite, partitioned, secure: this.#secure })
  }
}
