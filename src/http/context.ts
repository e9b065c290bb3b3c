import type { CredentialEvent } from '../runtime/events.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { addressIn } from '../values/address.ts'
import { cookieValues, decodeCookie, withCookies } from '../values/cookie-header.ts'
import type { SanctumRequest } from '../values/request.ts'
import type { OutgoingCookie } from './browser/cookies.ts'
import { type Origin, type OriginList, parseOrigin } from './browser/origins.ts'
import { readSessionCookies, type SessionCookies } from './browser/session-cookies.ts'
import { hostOf, isHttps, statedAddress } from './client.ts'
import type { HttpSettings } from './options.ts'
import type { AdapterRequest, Header } from './request.ts'

/** Where a request comes from. `unstated` is one that does not say, as most clients but browsers do not. */
export type OriginTrust = 'first_party' | 'foreign' | 'unstated'

interface Source {
  origin: Origin | undefined
  isListed: boolean
  trust: OriginTrust
}

/** One request: what we have worked out about it, each thing once and only when asked, and what its answer is to get. */
export class RequestContext implements SanctumRequest {
  /** Whether the answer depends on a cookie, so that no shared cache may keep it. */
  isPersonal = false
  /** The body's fields, once they have been read. The CSRF check then looks for `_token` here first. */
  readFields: Record<string, unknown> | undefined
  /** Whether the request has passed the CSRF check. A later check could not read the form again, or know the new token. */
  hasPassedCsrf = false
  /** Whether the answer has begun. From then on, each check reads the store. */
  hasAnswered = false
  /** For the audit trail: whose credential came, once that is known. */
  about: CredentialEvent | undefined
  readonly #parts: { settings: HttpSettings; runtime: Runtime }
  readonly #request: AdapterRequest
  #cookiesAfterLogin: string | undefined
  #address: string | null | undefined
  #source: Source | undefined
  #sessionCookies: SessionCookies | undefined
  #outgoingCookies: readonly OutgoingCookie[] = []
  #outgoingHeaders: readonly Header[] = []

  constructor(parts: { settings: HttpSettings; runtime: Runtime }, request: AdapterRequest) {
    this.#parts = parts
    this.#request = request
  }

  get settings(): HttpSettings {
    return this.#parts.settings
  }

  /** For its body, and the other things that the app's callbacks have no need of. */
  get adapted(): AdapterRequest {
    return this.#request
  }

  get method(): string {
    return this.#request.method
  }

  get path(): string {
    return this.#request.path
  }

  get raw(): unknown {
    return this.#request.raw
  }

  /** https://www.rfc-editor.org/rfc/rfc9110#section-9.2.1 */
  get isSafe(): boolean {
    const { method } = this.#request
    return method === 'GET' || method === 'HEAD' || method === 'OPTIONS'
  }

  header(name: string): string | undefined {
    const lowerCase = name.toLowerCase()
    return (lowerCase === 'cookie' && this.#cookiesAfterLogin) || this.#request.header(lowerCase)
  }

  query(name: string): string | undefined {
    return new URLSearchParams(/\?([^#]*)/.exec(this.#request.url())?.[1]).get(name) ?? undefined
  }

  cookie(name: string): string | undefined {
    return cookieValues(this.header('cookie'), name).map(decodeCookie)[0]
  }

  get address(): string | null {
    if (this.#address !== undefined) return this.#address
    // The peer's comes first, so that the app's `clientAddress` function can read it here.
    this.#address = addressIn(this.#request.address()) ?? null
    this.#address = statedAddress(this.settings, this.#request, this) ?? this.#address
    return this.#address
  }

  get secure(): boolean {
    return isHttps(this.settings, this.#request, this)
  }

  get host(): string {
    return hostOf(this.settings, this.#request)
  }

  /** From `Origin`, or else from `Referer`. */
  get origin(): Origin | undefined {
    return this.#findSource().origin
  }

  /** Whether that origin is in `stateful`. */
  get isListed(): boolean {
    return this.#findSource().isListed
  }

  get originTrust(): OriginTrust {
    return this.#findSource().trust
  }

  get sessionCookies(): SessionCookies {
    this.#sessionCookies ??= readSessionCookies(this.settings.cookie, this.header('cookie'), this.secure, (cookie) =>
      this.setCookie(cookie),
    )
    return this.#sessionCookies
  }

  get outgoingCookies(): readonly OutgoingCookie[] {
    return this.#outgoingCookies
  }

  get outgoingHeaders(): readonly Header[] {
    return this.#outgoingHeaders
  }

  /** From here on, the request is read as if it had come with the cookies that its login has set. */
  continueAsLoggedIn(): void {
    this.#cookiesAfterLogin = withCookies(this.header('cookie'), this.#outgoingCookies)
    this.#sessionCookies = undefined
    this.hasPassedCsrf = true
  }

  /** Replaces an earlier cookie of the same name. */
  setCookie(cookie: OutgoingCookie): void {
    this.#outgoingCookies = [...this.#outgoingCookies.filter(({ name }) => name !== cookie.name), cookie]
  }

  /** Replaces an earlier header of the same name. CORS lets script read it. */
  setHeader(name: string, value: string): void {
    this.#outgoingHeaders = [...this.#outgoingHeaders.filter(([other]) => other !== name), [name, value]]
  }

  /** An entry of the app's that throws lists nothing. This may run while an answer is written, where no one could catch. */
  isAmong(origin: Origin, list: OriginList): boolean {
    try {
      return list.has(origin, this)
    } catch (error) {
      this.#parts.runtime.report(error)
      return false
    }
  }

  #findSource(): Source {
    if (this.#source) return this.#source
    // The browser sets this header, and no script can: https://www.w3.org/TR/fetch-metadata/#sec-fetch-site-header
    const site = this.#request.header('sec-fetch-site')
    const stated = this.#request.header('origin') || this.#request.header('referer')
    const origin = stated ? parseOrigin(stated) : undefined
    const isListed = origin !== undefined && this.isAmong(origin, this.settings.stateful)

    let trust: OriginTrust = 'unstated'
    if (isListed || site === 'same-origin') trust = 'first_party'
    else if (stated || site === 'cross-site' || site === 'same-site') trust = 'foreign'
    this.#source = { origin, isListed, trust }
    return this.#source
  }
}
