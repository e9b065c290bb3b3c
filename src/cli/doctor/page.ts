// Sends requests to the user's API as a page on the SPA's origin would, and says what a browser would object to.
import type { Origin } from '../../http/browser/origins.ts'
import { explain } from '../failure.ts'
import type { CookieAttributes } from './browser.ts'
import { browserHeaders } from './settings.ts'

const TIMEOUT = 10_000
const MAX_BODY = 64 * 1024

export interface Cookie extends CookieAttributes {
  name: string
  value: string
  httpOnly: boolean
  path: string | undefined
}

export interface Reply {
  /** The method and URL, for messages. */
  request: string
  status: number
  headers: Headers
  cookies: Cookie[]
  /** From a refusal of ours. Laravel gives neither. */
  reason?: string
  hint?: string
}

function parseCookie(line: string): Cookie {
  const [[name = '', value = ''] = [], ...rest] = line.split(';').map((part) => part.trim().split(/=(.*)/s))
  const attributes = new Map(rest.map(([key = '', text = '']) => [key.toLowerCase(), text]))
  return {
    name,
    value,
    httpOnly: attributes.has('httponly'),
    path: attributes.get('path'),
    domain: attributes.get('domain') || undefined,
    secure: attributes.has('secure'),
    partitioned: attributes.has('partitioned'),
    sameSite: attributes.get('samesite')?.toLowerCase(),
  }
}

async function refusalIn(response: Response): Promise<Pick<Reply, 'reason' | 'hint'>> {
  let text = ''
  for await (const chunk of response.body ?? []) {
    text += Buffer.from(chunk).toString()
    if (text.length > MAX_BODY) break
  }
  try {
    const { reason, hint } = JSON.parse(text)
    return typeof reason === 'string' ? { reason, hint: typeof hint === 'string' ? hint : undefined } : {}
  } catch {
    return {}
  }
}

export class Page {
  readonly cookies = new Map<string, Cookie>()
  readonly spa: Origin
  readonly api: Origin
  readonly #base: string

  constructor(spa: Origin, api: Origin, url: string) {
    this.spa = spa
    this.api = api
    this.#base = api.text + new URL(url).pathname.replace(/\/+$/, '')
  }

  get isCrossOrigin(): boolean {
    return this.spa.text !== this.api.text
  }

  /** Follows no redirect, so nothing is sent to a host that the user did not name. */
  async send(method: string, path: string, own: Record<string, string> = {}): Promise<Reply> {
    const request = `${method} ${this.#base}${path}`
    const cookie = method !== 'OPTIONS' && [...this.cookies.values()].map((each) => `${each.name}=${each.value}`)
    const headers = {
      ...browserHeaders(this.spa, this.api),
      accept: 'application/json',
      ...(cookie && cookie.length > 0 && { cookie: cookie.join('; ') }),
      ...(method === 'POST' && { 'content-type': 'application/json' }),
      ...own,
    }
    try {
      const body = method === 'POST' ? '{}' : undefined
      const signal = AbortSignal.timeout(TIMEOUT)
      const response = await fetch(this.#base + path, { method, headers, body, signal, redirect: 'manual' })
      const cookies = response.headers.getSetCookie().map(parseCookie)
      for (const each of cookies) this.cookies.set(each.name, each)
      return { request, status: response.status, headers: response.headers, cookies, ...(await refusalIn(response)) }
    } catch (error) {
      throw new Error(`${request} got no answer: ${explain((error as Error).cause ?? error)}`)
    }
  }

  /** Why the browser would keep this answer from the page, if it would. */
  corsObjection({ request, headers }: Reply): string | undefined {
    if (!this.isCrossOrigin) return undefined
    const allowed = headers.get('access-control-allow-origin')
    if (allowed === null) return `${request} has no Access-Control-Allow-Origin header for ${this.spa.text}.`
    if (allowed === '*') return `${request} allows the origin *, which browsers refuse where cookies are sent.`
    if (allowed !== this.spa.text) return `${request} allows the origin "${allowed}", not ${this.spa.text}.`
    if (headers.get('access-control-allow-credentials') === 'true') return undefined
    return `${request} lacks Access-Control-Allow-Credentials: true.`
  }
}
