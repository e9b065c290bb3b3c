// Sends a request with its credential, and mends a stale CSRF token or an expired access token on the way.
import type { ApiError } from './api-error.ts'
import type { ClientOptions, SavedTokens, TokenStorage } from './options.ts'
import { createSharing, pause, persistently } from './waiting.ts'

/** `init` as `fetch` takes it. `anonymous` leaves the Bearer token out. */
type Send = (url: string, init?: RequestInit, anonymous?: boolean) => Promise<Response>

type Held = SavedTokens | null | undefined

export const withJson = (method: string, body?: unknown, init?: RequestInit): RequestInit => {
  const headers = new Headers(init?.headers)
  const asIs = body === undefined || [FormData, URLSearchParams, Blob].some((kind) => body instanceof kind)
  if (!(asIs || headers.has('content-type'))) headers.set('content-type', 'application/json')
  return { ...init, method, headers, body: asIs ? (body as BodyInit) : JSON.stringify(body) }
}

const sendWith = (url: string, init: RequestInit, name: string, value?: string): Promise<Response> => {
  const headers = new Headers(init.headers)
  if (!headers.has('accept')) headers.set('accept', 'application/json')
  if (value) headers.set(name, value)
  return fetch(url, { ...init, headers })
}

export const cookieTransport = (
  getCookie: () => Promise<unknown>,
  { csrfName = 'XSRF-TOKEN' }: ClientOptions,
): Send => {
  const share = createSharing()
  // Read for each request: login and logout replace the cookie, in any tab. There are several if one was once set for
  // another domain or path, and nothing tells which of them the server means.
  const csrfTokens = (): string[] =>
    `; ${globalThis.document?.cookie}`
      .split(`; ${csrfName}=`)
      .slice(1)
      .map((rest) => decodeURIComponent(rest.split(';')[0] as string))
  const fetchCookie = (): Promise<unknown> => share('', () => persistently(getCookie))

  return async (url, given) => {
    const init: RequestInit = { credentials: 'include', ...given }
    const attempt = (token?: string): Promise<Response> => sendWith(url, init, 'x-xsrf-token', token)
    if (/^(get|head|options)$/i.test(init.method ?? 'get')) return attempt()
    // A browser would carry the CSRF header along a redirect, to any origin.
    init.redirect ??= 'error'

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
const inTurn = (name: string, work: () => Promise<Held>): Promise<Held> => {
  const locks = globalThis.navigator?.locks
  if (!locks) return work()
  return new Promise((resolve, reject) =>
    locks
      .request(name, () =>
        work()
          .then(resolve, reject)
          .then(() => pause(500)),
      )
      .catch(reject),
  )
}

/** A refresh keeps the token's id: any other id is a new login, maybe another user's. */
export const loginOf = (held: Held): string | undefined => held?.token.split('|')[0]

export const tokenTransport = (postRefresh: (body: object) => Promise<SavedTokens>, storage: TokenStorage): Send => {
  const share = createSharing<Held>()
  /** By access token: the pair that has replaced it, or null if its login is over. */
  const successors: Record<string, Held> = {}

  /** The storage may fail, as a keychain does that locks with its phone. So each read makes up for a missed write. */
  const current = async (): Promise<Held> => {
    const stored = await storage.get()
    let held = stored
    while (held && held.token in successors) held = successors[held.token]
    try {
      if (held !== stored) await storage.set(held as SavedTokens | null)
    } catch {}
    return held
  }

  /** Gives the tokens that count afterwards. */
  const refresh = async (sent: SavedTokens, retries = 0): Promise<Held> => {
    // Else another call or tab was first.
    if ((await current())?.token === sent.token) {
      try {
        await persistently(async () => {
          const pair = await postRefresh({ refresh_token: sent.refresh_token })
          successors[sent.token] = pair
          // Or a server that repeats a token would close a circle.
          delete successors[pair.token]
        })
      } catch (error) {
        // Only a 401 ends the login. After any other failure the tokens stay for the next try.
        if ((error as ApiError).status !== 401) {
          if ((error as ApiError).status < 500 || retries > 3) throw error
          // The answer may have been lost, and the server repeats it only for as long as its `refresh.grace`.
          await pause(100 * retries * retries)
          return refresh(sent, retries + 1)
        }
        // Without Web Locks, a tab that used the same token a moment earlier may be about to save its pair.
        await pause(1000)
        if ((error as ApiError).reason !== 'token_disabled') successors[sent.token] ??= null
      }
    }
    return current()
  }

  return async (url, init, anonymous) => {
    const attempt = (tokens: Held): Promise<Response> =>
      sendWith(url, { credentials: 'omit', ...init }, 'authorization', tokens ? `Bearer ${tokens.token}` : '')

    const sent = anonymous ? null : await current()
    const response = await attempt(sent)
    if (response.status !== 401 || !sent?.refresh_token) return response
    const next = await share(sent.token, () => inTurn(`sanctum ${url.split('/')[2]}`, () => refresh(sent)))
    return loginOf(next) === loginOf(sent) ? attempt(next) : response
  }
}
