// Sends a request with its credential, and mends a stale CSRF token or an expired access token on the way.
import { read } from './api-error.ts'
import type { ClientOptions, SavedTokens, TokenStorage } from './options.ts'

/** `init` as `fetch` takes it. `anonymous` leaves the Bearer token out. */
type Send = (url: URL, init?: RequestInit, anonymous?: boolean) => Promise<Response>

type Held = SavedTokens | null | undefined

/** Calls with one key share one run of `work` for as long as it lasts. */
function createSharing<T>(): (key: string, work: () => Promise<T>) => Promise<T> {
  const running: Record<string, Promise<T>> = {}
  return (key, work) => (running[key] ??= work().finally(() => delete running[key]))
}

export function withJson(method: string, body?: unknown, init?: RequestInit): RequestInit {
  const headers = new Headers(init?.headers)
  const asIs = body === undefined || [FormData, URLSearchParams, Blob].some((kind) => body instanceof kind)
  if (!asIs && !headers.has('content-type')) headers.set('content-type', 'application/json')
  return { ...init, method, headers, body: asIs ? (body as BodyInit) : JSON.stringify(body) }
}

function sendWith(url: URL, init: RequestInit | undefined, name: string, value: string | undefined): Promise<Response> {
  const headers = new Headers(init?.headers)
  if (!headers.has('accept')) headers.set('accept', 'application/json')
  if (value) headers.set(name, value)
  return fetch(url.href, { ...init, headers })
}

export function cookieTransport(getCookie: () => Promise<Response>, { csrfName = 'XSRF-TOKEN' }: ClientOptions): Send {
  const share = createSharing()
  // Read for each request: login and logout replace it, in any tab.
  const csrfToken = (): string =>
    decodeURIComponent(`; ${globalThis.document?.cookie}`.split(`; ${csrfName}=`)[1]?.split(';')[0] ?? '')
  const fetchCookie = (): Promise<unknown> => share('', () => getCookie().then(read))

  return async (url, given) => {
    const init: RequestInit = { credentials: 'include', ...given }
    if (/^(GET|HEAD|OPTIONS)$/i.test(init.method ?? 'GET')) return sendWith(url, init, '', '')
    // A browser would carry the CSRF header along a redirect, to any origin.
    init.redirect ??= 'error'
    const attempt = (): Promise<Response> => sendWith(url, init, 'x-xsrf-token', csrfToken())

    if (!csrfToken()) await fetchCookie()
    const response = await attempt()
    return response.status === 419 ? fetchCookie().then(attempt) : response
  }
}

/**
 * A refresh token works once, so tabs that share a storage take turns. The lock outlasts the work by a moment, since
 * one tab's write to localStorage reaches the others late.
 */
function inTurn(name: string, work: () => Promise<Held>): Promise<Held> {
  const locks = globalThis.navigator?.locks
  if (!locks) return work()
  return new Promise((resolve, reject) => {
    const hold = (): Promise<unknown> =>
      work()
        .then(resolve, reject)
        .then(() => new Promise((done) => setTimeout(done, 500)))
    locks.request(name, hold).catch(reject)
  })
}

export function tokenTransport(postRefresh: (init: RequestInit) => Promise<Response>, storage: TokenStorage): Send {
  const share = createSharing<Held>()

  /** Gives the tokens to try again with, or null if that login is over. */
  async function refresh({ token, refresh_token }: SavedTokens): Promise<Held> {
    // Another call or tab was first. A refresh keeps the token's id: any other id is a new login, maybe another user's.
    const ifSameLogin = (held: Held): Held => (held?.token.split('|')[0] === token.split('|')[0] ? held : null)
    const before = await storage.get()
    if (before?.token !== token) return ifSameLogin(before)

    const response = await postRefresh(withJson('POST', { refresh_token }))
    // Only a 401 ends the login. Any other failure is thrown, and the tokens stay for the next try.
    const next = response.status === 401 ? null : await read<SavedTokens>(response)
    if (next !== null && !next?.token) throw new TypeError('sanctum-ts: the refresh answer has no token')
    const after = await storage.get()
    if (after?.token !== token) return ifSameLogin(after)
    await storage.set(next)
    return next
  }

  return async (url, init, anonymous) => {
    // The body of a login or a refresh is a secret, and would follow a redirect to any origin.
    const redirect = anonymous ? 'error' : 'follow'
    const attempt = (tokens: Held): Promise<Response> =>
      sendWith(url, { credentials: 'omit', redirect, ...init }, 'authorization', tokens ? `Bearer ${tokens.token}` : '')

    const sent = anonymous ? null : await storage.get()
    const response = await attempt(sent)
    if (response.status !== 401 || !sent?.refresh_token) return response
    const next = await share(sent.token, () => inTurn(`sanctum ${url.origin}`, () => refresh(sent)))
    return next ? attempt(next) : response
  }
}
