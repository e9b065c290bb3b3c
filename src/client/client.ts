import { read } from './api-error.ts'
import type { ClientOptions, SavedTokens, TokenStorage } from './options.ts'
import { cookieTransport, createSharing, tokenTransport, withJson } from './transport.ts'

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
  /** Takes `email` and `password`, with `remember` for a session or `device_name` for a token. */
  login(credentials: object): Promise<void>
  /** Ends the session or token. Saved tokens are forgotten even if the server cannot be told. */
  logout(): Promise<void>
  /** The user who is logged in, or null. */
  user(): Promise<User | null>
  /** For Laravel Echo and pusher-js: `new Echo({ authorizer: api.authorizer })`. */
  authorizer(channel: { name: string }): {
    authorize(socketId: string, callback: (error: Error | null, signature: ChannelSignature | null) => void): void
  }
}

function memoryStorage(saved?: SavedTokens | null): TokenStorage {
  return { get: () => saved, set: (tokens) => (saved = tokens) }
}

/**
 * A `fetch` wrapper for an API that sanctum-ts or Laravel Sanctum guards.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://api.example.com', onUnauthenticated: showLogin })
 * await api.login({ email, password })
 * const orders = await api.get<Order[]>('/api/orders')
 */
export function createClient<User = unknown>(options: ClientOptions = {}): Client<User> {
  const { baseUrl = '', tokens, paths = {} } = options
  const storage = tokens === true ? memoryStorage() : tokens

  // Worked out at each call, so that a module which creates a client can load during server-side rendering.
  const base = (): string => new URL(baseUrl.replace(/\/?$/, '/'), globalThis.location?.href).href

  const toApi = storage
    ? tokenTransport((init) => send(paths.refresh ?? '/api/sanctum/refresh', init, true), storage)
    : cookieTransport(() => send(paths.csrfCookie ?? '/sanctum/csrf-cookie'), options)

  async function send(path: string | URL, init?: RequestInit, anonymous?: boolean): Promise<Response> {
    // Joined as text, and sent as text where it can be: the URL class of React Native adds slashes and drops paths.
    const joined = `${path}`.replace(/^\/(?!\/)/, base)
    const { href } = new URL(joined, base())
    // The closing slash of the base keeps look-alikes out: api.example.com.evil.test, or /v1-beta beside /v1.
    if (!href.startsWith(base())) throw new TypeError(`sanctum-ts: the URL is outside ${base()}`)
    return toApi(joined.startsWith(base()) ? joined : href, init, anonymous)
  }

  const share = createSharing<boolean | undefined>()
  // One dialog, however many calls were refused.
  const askForPassword = (): Promise<unknown> => share('', async () => options.onPasswordRequired?.())

  async function request(path: string | URL, init?: RequestInit): Promise<Response> {
    let response = await send(path, init)
    if (response.status === 423 && (await askForPassword())) response = await send(path, init)
    if (response.status === 401) options.onUnauthenticated?.()
    return response
  }

  const write =
    (method: string): Write =>
    async (path, body, init) =>
      read(await request(path, withJson(method, body, init)))
  const post = write('POST')
  const unlessGuest = <T>(response: Response): Promise<T> | null => (response.status === 401 ? null : read(response))

  return {
    fetch: request,
    get: async (path, init) => read(await request(path, init)),
    post,
    put: write('PUT'),
    patch: write('PATCH'),
    delete: (path, init) => write('DELETE')(path, undefined, init),

    async login(credentials) {
      const path = paths.login ?? (storage ? '/api/sanctum/token' : '/login')
      const answer = await read<string | SavedTokens>(await send(path, withJson('POST', credentials), true))
      if (!storage) return
      const saved = typeof answer === 'string' ? { token: answer } : answer
      // A host that answers every path with the SPA's page must not pass for a login.
      if (!/^[^\s<]+$/.test(saved?.token ?? '')) throw new TypeError(`sanctum-ts: ${path} gave no token`)
      await storage.set(saved)
    },

    async logout() {
      try {
        await unlessGuest(await send(paths.logout ?? '/logout', { method: 'POST' }))
      } finally {
        if (storage) await storage.set(null)
      }
    },

    user: () => send(paths.user ?? '/api/user').then(unlessGuest<User>),

    authorizer: ({ name }) => ({
      authorize(socketId, callback) {
        const body = { socket_id: socketId, channel_name: name }
        post<ChannelSignature>(paths.broadcasting ?? '/api/broadcasting/auth', body).then(
          (signature) => callback(null, signature),
          (error) => callback(error, null),
        )
      },
    }),
  }
}
