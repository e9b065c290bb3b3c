import { isIP } from 'node:net'
import { cookieValues, decodeCookie } from '../values/cookie-header.ts'
import { CookieJar } from './browser/cookies.ts'
import { type Origin, type OriginList, parseOrigin } from './browser/origins.ts'
import type { Core } from './core.ts'
import type { AdapterRequest, BodySource, SanctumRequest } from './request.ts'

/** Where a request comes from. `unstated` is one that does not say, as most clients but browsers do not. */
export type OriginTrust = 'first_party' | 'foreign' | 'unstated'

/** One request and what we have worked out about it, each thing once and only when asked. */
export class RequestContext implements SanctumRequest {
  /** Set by the routes that hand out cookies to any client. */
  cookieMode: 'repair' | 'always' | undefined
  readonly #core: Core
  readonly #view: AdapterRequest
  #source: { origin: Origin | undefined; listed: boolean; standing: OriginTrust } | undefined
  #jar: CookieJar | undefined

  constructor(core: Core, view: AdapterRequest) {
    this.#core = core
    this.#view = view
  }

  get core(): Core {
    return this.#core
  }

  get method(): string {
    return this.#view.method
  }

  get path(): string {
    return this.#view.path
  }

  get raw(): unknown {
    return this.#view.raw
  }

  get isSafe(): boolean {
    const { method } = this.#view
    return method === 'GET' || method === 'HEAD' || method === 'OPTIONS'
  }

  header(name: string): string | undefined {
    return this.#view.header(name.toLowerCase())
  }

  query(name: string): string | undefined {
    return new URLSearchParams(/\?([^#]*)/.exec(this.#view.url())?.[1]).get(name) ?? undefined
  }

  cookie(name: string): string | undefined {
    return cookieValues(this.header('cookie'), name).map(decodeCookie)[0]
  }

  body(): BodySource | Promise<BodySource> {
    return this.#view.body()
  }

  /** Each trusted proxy added one entry at the end. What stands before those is the client's to invent. */
  get address(): string | null {
    const hops = this.#forwarded('x-forwarded-for')
    const claimed = hops.at(-this.#core.settings.trustProxy) ?? hops[0]
    const bare = claimed?.replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3')
    return [bare, this.#view.address()].find((address) => address && address.length < 64 && isIP(address)) ?? null
  }

  get secure(): boolean {
    const [protocol] = this.#forwarded('x-forwarded-proto')
    return protocol ? protocol.toLowerCase() === 'https' : this.#view.secure()
  }

  get host(): string {
    const stated = this.#forwarded('x-forwarded-host').at(-1) ?? this.header('host') ?? this.header(':authority')
    return stated ?? /^\w+:\/\/([^/?#]+)/.exec(this.#view.url())?.[1] ?? ''
  }

  /** From `Origin`, or else from `Referer`. */
  get origin(): Origin | undefined {
    return this.#place().origin
  }

  /** Whether that origin is in `stateful`. */
  get listed(): boolean {
    return this.#place().listed
  }

  get originTrust(): OriginTrust {
    return this.#place().standing
  }

  get jar(): CookieJar {
    this.#jar ??= new CookieJar(this.#core.settings.cookie, this.header('cookie'), this.secure)
    return this.#jar
  }

  /** An entry of the app's that throws lists nothing. This may run while an answer is written, where no one could catch. */
  isAmong(origin: Origin, list: OriginList): boolean {
    try {
      return list.has(origin, this)
    } catch (error) {
      this.#core.runtime.report(error)
      return false
    }
  }

  /** The Set-Cookie values for the answer. */
  cookieLines(): string[] {
    if (this.#core.cededCookie) return []
    const mode =
      this.cookieMode ?? (this.originTrust === 'first_party' && this.method !== 'OPTIONS' ? 'repair' : undefined)
    return mode ? this.jar.lines(mode) : (this.#jar?.lines('changes') ?? [])
  }

  #forwarded(name: string): string[] {
    const header = this.#core.settings.trustProxy > 0 && this.#view.header(name)
    return header ? header.split(',').map((item) => item.trim()) : []
  }

  #place(): { origin: Origin | undefined; listed: boolean; standing: OriginTrust } {
    if (this.#source) return this.#source
    const site = this.#view.header('sec-fetch-site')
    const stated = this.#view.header('origin') || this.#view.header('referer')
    const origin = stated ? parseOrigin(stated) : undefined
    const listed = origin !== undefined && this.isAmong(origin, this.#core.settings.stateful)
    const isForeign = Boolean(stated) || site === 'cross-site' || site === 'same-site'
    const standing = listed || site === 'same-origin' ? 'first_party' : isForeign ? 'foreign' : 'unstated'
    this.#source = { origin, listed, standing }
    return this.#source
  }
}
