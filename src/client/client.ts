// A test keeps the client under 2 KiB. Arrow functions and repeated phrases are what compresses best.
import { read } from './api-error.ts'
import type { ClientOptions, SavedTokens, TokenStorage } from './options.ts'
import { cookieTransport, loginOf, tokenTransport, withJson } from './transport.ts'
import { createSharing, persistently } from './waiting.ts'

type Read = <T = unknown>(path: string | URL, init?: RequestInit) => Promise<T>
/** The body goes as JSON, unless it is FormData, URLSearchParams or a Blob. */
type Write = <T = unknown>(path: string | URL, body?: unknown, init?: RequestInit) => Promise<T>

interface ChannelSignature {
  /** The signature. */
  auth: string
  /** On a presence channel: what the other members see. */
  channel_data?: string
  /** On an encrypted channel: its key. */
  shared_secret?: string
}

/** `get`, `post`, `put`, `patch` and `delete` give the parsed answer, and throw an ApiError outside 2xx. */
export interface Client<User = unknown> {
  /** Like `fetch`: it gives the Response whatever its status. */
  fetch(path: string | URL, init?: RequestInit): Promise<Response>
  /** Sends a GET. */
  get: Read
  /** Sends a POST. The body goes as JSON, unless it is FormData, URLSearchParams or a Blob. */
  post: Write
  /** Sends a PUT, with a body as `post` takes it. */
  put: Write
  /** Sends a PATCH, with a body as `post` takes it. */
  patch: Write
  /** Sends a DELETE. */
  delete: Read
  /**
   * Takes `email` and `password`, with `remember` for a session or `device_name` for a token. Gives the parsed answer,
   * or undefined for an empty one. If that has `two_factor: true`, no one is logged in until `twoFactorChallenge`.
   */
  // biome-ignore lint/suspicious/noExplicitAny: the body is the server's, and a program may take this for Promise<void>.
  login(credentials: object): Promise<any>
  /** Finishes a login that asked for a second factor, and gives the parsed answer. */
  twoFactorChallenge(proof: { code: string } | { recovery_code: string }): Promise<unknown>
  /** Ends the session or token. Saved tokens are forgotten even if the server cannot be told. */
  logout(): Promise<void>
  /** The user who is logged in, or null. */
  user(): Promise<User | null>
  /** For Laravel Echo and pusher-js: `new Echo({ authorizer: api.authorizer })`. */
  authorizer(channel: { name: string }): {
    authorize(socketId: string, callback: (error: Error | null, signature: ChannelSignature | null) => void): void
  }
}

/**
 * A `fetch` wrapper for an API that sanctum-ts or Laravel Sanctum guards.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://api.example.com', onUnauthenticated: showLogin })
 * await api.login({ email, password })
 * const orders = await api.get<Order[]>('/api/orders')
 */
export const createClient = <User = unknown>(options: ClientOptions = {}): Client<User> => {
  const { baseUrl = '', tokens, paths = {} } = options
  let saved: SavedTokens | null
  // With cookies it stays empty.
  const storage = (tokens as TokenStorage)?.get
    ? (tokens as TokenStorage)
    : { get: () => saved, set: (next: SavedTokens | null) => (saved = next) }

  // Worked out at each call, so that a module which creates a client can load during server-side rendering.
  const base = (): string => new URL(baseUrl.replace(/\/?$/, '/'), globalThis.location?.href).href

  const toApi = tokens
    ? tokenTransport((body) => prove(paths.refresh ?? '/api/sanctum/refresh', body), storage)
    : cookieTransport(
        // Chromium keeps a GET that it may cache waiting for an earlier one to the same URL.
        async () => read(await send(paths.csrfCookie ?? '/sanctum/csrf-cookie', { cache: 'no-store' })),
        options,
      )

  const send = async (path: string | URL, init?: RequestInit, anonymous?: boolean): Promise<Response> => {
    // Joined as text, and sent as text where it can be: the URL class of React Native adds slashes and drops paths.
    const joined = `${path}`.replace(/^\/(?!\/)/, base)
    const href = new URL(joined, base()).href
    // The closing slash of the base keeps look-alikes out: api.example.com.evil.test, or /v1-beta beside /v1.
    if (!href.startsWith(base())) throw new TypeError(`URL is outside ${base()}`)
    return toApi(joined.startsWith(base()) ? joined : href, init, anonymous)
  }

  const share = createSharing<boolean | undefined>()

  const exchange = async (path: string | URL, init?: RequestInit): Promise<Response> => {
    let response = await send(path, init)
    // One dialog, however many calls were refused.
    if (response.status === 423 && (await share('', async () => options.onPasswordRequired?.())))
      response = await send(path, init)
    if (response.status === 401) options.onUnauthenticated?.()
    return response
  }

  /** The signal ends this call's wait, and not the work that it shares with others. */
  const request: Client['fetch'] = (path, init) =>
    new Promise((resolve, reject) => {
      // React Native's signals have no reason.
      const abort = (): void => reject(init?.signal?.reason ?? { name: 'AbortError' })
      if (init?.signal?.aborted) abort()
      init?.signal?.addEventListener('abort', abort)
      exchange(path, init)
        .then(resolve, reject)
        .finally(() => init?.signal?.removeEventListener('abort', abort))
    })

  const write =
    (method: string): Write =>
    async (path, body, init) =>
      read(await request(path, withJson(method, body, init)))
  const unlessGuest = <T>(response: Response): Promise<T> | null => (response.status === 401 ? null : read(response))

  /** Posts a password, a code or a refresh token. Such a secret would follow a redirect to any origin. */
  const prove = async (path: string, fields: object): Promise<SavedTokens> => {
    const answer = await read<string | SavedTokens>(
      await send(path, withJson('POST', fields, { redirect: 'error' }), true),
    )
    const body = (tokens && typeof answer === 'string' ? { token: answer } : answer) as SavedTokens
    // A host that answers every path with the SPA's page must not pass for a login.
    if (tokens && /^$|[\s<]/.test(body?.token ?? '')) throw new TypeError(`${path} gave no token`)
    return body
  }

  /** The last logout. A login that overtook it would lose its cookies, or leave the earlier login alive. */
  let leaving: unknown

  const logInAt = (path: string) => async (fields: object) => {
    try {
      // For its deadline alone: nothing is sent again.
      await persistently(async () => leaving)
    } catch {}
    const body = await prove(path, fields)
    if (tokens) await storage.set(body)
    return body
  }

  /** A storage that cannot be read is emptied all the same. */
  const savedLogin = async (): Promise<string | undefined> => {
    try {
      return loginOf(await storage.get())
    } catch {}
  }

  const logOut = async (): Promise<void> => {
    const login = await savedLogin()
    try {
      await unlessGuest(await send(paths.logout ?? '/logout', withJson('POST')))
    } finally {
      // Someone else may have logged in meanwhile, in another tab.
      if (login === (await savedLogin())) await storage.set(null)
    }
  }

  return {
    fetch: request,
    get: async (path, init) => read(await request(path, init)),
    post: write('POST'),
    put: write('PUT'),
    patch: write('PATCH'),
    delete: (path, init) => write('DELETE')(path, undefined, init),

    login: logInAt(paths.login ?? (tokens ? '/api/sanctum/token' : '/login')),
    twoFactorChallenge: logInAt(paths.twoFactorChallenge ?? '/two-factor-challenge'),

    logout: () => (leaving = logOut()),

    user: () => send(paths.user ?? '/api/user').then(unlessGuest<User>),

    authorizer: ({ name }) => ({
      authorize: (socket_id, callback) =>
        write('POST')<ChannelSignature>(paths.broadcasting ?? '/api/broadcasting/auth', {
          socket_id,
          channel_name: name,
        }).then(
          (signature) => callback(null, signature),
          (error) => callback(error, null),
        ),
    }),
  }
}
