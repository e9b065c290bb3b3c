// Sends a request with its credential, and mends a stale CSRF token or an expired access token on the way.
import { type ApiError, read } from './api-error.ts'
import type { ClientOptions, SavedTokens, TokenStorage } from './options.ts'

/** `init` as `fetch` takes it. `anonymous` leaves the Bearer token out. */
type Send = (url: string, init?: RequestInit, anonymous?: boolean) => Promise<Response>

type Held = SavedTokens | null | undefined

const pause = (milliseconds: number): Promise<unknown> => new Promise((done) => setTimeout(done, milliseconds))

/** Calls with one key share one run of `work` for as long as it lasts. */
export function createSharing<T>(): (key: string, work: () => Promise<T>) => Promise<T> {
  const running: Record<string, Promise<T>> = {}
  return (key, work) => (running[key] ??= work().finally(() => delete running[key]))
}

export function withJson(method: string, body?: unknown, init?: RequestInit): RequestInit {
  const headers = new Headers(init?.headers)
  const asIs = body === undefined || [FormData, URLSearchParams, Blob].some((kind) => body instanceof kind)
  if (!asIs && !headers.has('content-type')) headers.set('content-type', 'application/json')
  return { ...init, method, headers, body: asIs ? (body as BodyInit) : JSON.stringify(body) }
}

function sendWith(url: string, init: RequestInit, name: string, value?: string): Promise<Response> {
  const headers = new Headers(init.headers)
  if (!headers.has('accept')) headers.set('accept', 'application/json')
  if (value) headers.set(name, value)
  return fetch(url, { ...init, headers })
}

export function cookieTransport(getCookie: () => Promise<Response>, { csrfName = 'XSRF-TOKEN' }: ClientOptions): Send {
  const share = createSharing()
  // Read for each request: login and logout replace the cookie, in any tab. There are several if one was once set for
  // another domain or path, and nothing tells which of them the server means.
  const csrfTokens = (): string[] =>
    `; ${globalThis.document?.cookie}`
      .split(`; ${csrfName}=`)
      .slice(1)
      .map((rest) => decodeURIComponent(rest.split(';')[0] as string))
  const fetchCookie = (): Promise<unknown> => share('', () => getCookie().then(read))

  return async (url, given) => {
    const init: RequestInit = { credentials: 'include', ...given }
    if (/^(GET|HEAD|OPTIONS)$/i.test(init.method ?? 'GET')) return sendWith(url, init, '')
    // A browser would carry the CSRF header along a redirect, to any origin.
    init.redirect ??= 'error'
    const attempt = (token?: string): Promise<Response> => sendWith(url, init, 'x-xsrf-token', token)

    if (!csrfTokens().pop()) await fetchCookie()
    // Browsers list the newest cookie last.
    let response = await attempt(csrfTokens().pop())
    if (response.status === 419) await fetchCookie()
    for (const token of csrfTokens()) if (response.status === 419) response = await attempt(token)
    return response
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
        .then(() => pause(500))
    locks.request(name, hold).catch(reject)
  })
}

export function tokenTransport(postRefresh: (init: RequestInit) => Promise<Response>, storage: TokenStorage): Send {
  const share = createSharing<Held>()

  /** Gives the tokens to try again with, or null if that login is over. */
  async function refresh(sent: SavedTokens, retries = 0): Promise<Held> {
    const { token, refresh_token } = sent
    // Another call or tab was first. A refresh keeps the token's id: any other id is a new login, maybe another user's.
    const ifSameLogin = (held: Held): Held => (held?.token.split('|')[0] === token.split('|')[0] ? held : null)
    const before = await storage.get()
    if (before?.token !== token) return ifSameLogin(before)

    let next: Held = null
    try {
      next = await read<SavedTokens>(await postRefresh(withJson('POST', { refresh_token })))
      if (!next?.token) throw new TypeError('sanctum-ts: the refresh gave no token')
    } catch (error) {
      // Only a 401 ends the login. After any other failure the tokens stay for the next try.
      const { status } = error as ApiError
      if (status !== 401) {
        if (status < 500 || retries > 3) throw error
        // The answer may have been lost, and the server repeats it only for as long as its `refresh.grace`.
        await pause(100 * retries * retries)
        return refresh(sent, retries + 1)
      }
      // Without Web Locks, a tab that used the same token a moment earlier may be about to save its pair.
      await pause(1000)
    }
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
    const next = await share(sent.token, () => inTurn(`sanctum ${url.split('/')[2]}`, () => refresh(sent)))
    return next ? attempt(next) : response
  }
}
