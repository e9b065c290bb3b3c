// The options as users write them. Each module parses its own; instance.ts puts those parsers together.
import type { OriginRule } from './http/browser/origins.ts'
import type { GetToken, RenderRefusal } from './http/options.ts'
import type { SessionGuard } from './http/session-guard.ts'
import type { OwnerProvider } from './stores/owner-provider.ts'
import type { Store } from './stores/store.ts'
import type { AccessToken } from './tokens/access-token.ts'
import type { Duration } from './values/duration.ts'

export type LaravelUser = 'App\\Models\\User'

type Awaitable<T> = T | Promise<T>

/** Built-in routes. `true` takes a group's defaults. */
export interface RouteOptions<User = object, Ability extends string = string, OwnerType extends string = string> {
  /** Put before every path here, such as `/v1`. */
  prefix?: string
  /** `GET /sanctum/csrf-cookie`. The only route that is on by default. */
  csrfCookie?: boolean | { path?: string }
  /** `POST /login` and `POST /logout`. */
  login?: boolean | { path?: string; logoutPath?: string }
  /** `POST /api/sanctum/token`: e-mail, password and device name in exchange for a token. */
  mobileToken?:
    | boolean
    | {
        path?: string
        /** Answers `{ token }` and not plain text. */
        json?: boolean
        /** Default: `['*']`. */
        abilities?: readonly Ability[] | ((user: User, deviceName: string) => Awaitable<readonly Ability[]>)
        expiresIn?: Duration
        /** The name for clients that send no `device_name`. */
        deviceName?: string
        /** Answers with a token pair. Default: whether the `refresh` route is on. */
        refresh?: boolean
      }
  /** `POST /api/sanctum/refresh`. */
  refresh?: boolean | { path?: string }
  /** `GET /api/user`. */
  user?: boolean | { path?: string; owners?: readonly OwnerType[] }
  /** List, create and revoke under `/api/tokens`. For sessions alone, unless `allowTokens` is set. */
  tokens?: boolean | { path?: string; owners?: readonly OwnerType[]; allowTokens?: boolean }
  /** List and revoke under `/api/sessions`. */
  sessions?: boolean | { path?: string; owners?: readonly OwnerType[] }
  /** `POST /api/broadcasting/auth` and `/api/broadcasting/user-auth`. */
  broadcasting?: boolean | { path?: string; userPath?: string }
}

export interface SanctumOptions<
  User extends object = object,
  Ability extends string = string,
  Others extends Record<string, object> = Record<never, never>,
  UserType extends string = LaravelUser,
  Extra extends object = object,
> {
  /** `sqlStore(db)`, `redisStore(...)`, `memoryStore()`, or your own. */
  store: Store<Extra>
  /** `sqlUsers(db)`, or your own: `{ find: (id) => ... }` is enough for tokens. */
  users: OwnerProvider<User>
  /** What `tokenable_type` holds for users. Default: `App\Models\User`. */
  userType?: UserType
  /** Other kinds of owner, by their `tokenable_type`. */
  owners?: { [Type in keyof Others]: OwnerProvider<Others[Type]> }
  /** Every ability there is. Any other then fails to compile, and cannot be given to a token. */
  abilities?: readonly Ability[]
  routes?: NoInfer<RouteOptions<User, Ability | '*', UserType | (keyof Others & string)>>
  /** Adds a `hint` to each refusal. Hints show parts of your configuration, so leave it off in production. */
  debug?: boolean

  /** Tokens expire this long after they were created, whatever their own expiry. Unset or zero: never. */
  expiration?: Duration | 0 | null
  /** Tokens expire when they have not been used for this long. */
  idleExpiration?: Duration | 0 | null
  /** Put before each new secret, so that secret scanners can spot it. */
  tokenPrefix?: string
  /** Whether `last_used_at` is kept. Default: true. */
  trackLastUsed?: boolean
  /** The most live tokens that one owner may have. */
  maxTokensPerOwner?: number
  /** With false, no token can be given `*`, and a stored `*` grants nothing. */
  allowWildcard?: boolean
  /** Reads the token from elsewhere in the request. If it gives none, the Bearer header is tried. */
  getToken?: GetToken
  /** One more check on a token that has passed all others. Only `true` lets it in. */
  validateToken?: NoInfer<(token: AccessToken<Extra>, owner: User | Others[keyof Others]) => Awaitable<boolean>>
  /** Token pairs. Defaults: access tokens of `15m`, `90d` in all, and `10s` in which a replay is taken for a retry. */
  refresh?: { accessLifetime?: Duration; lifetime?: Duration; retryWindow?: Duration }

  /** Your own front ends: their cookies count, and they get CORS with credentials. In production, none by default. */
  stateful?: readonly OriginRule[]
  /** Defaults: `120m` idle and `7d` in all; with remember-me, `30d` and `400d`. */
  session?: { idle?: Duration; lifetime?: Duration; rememberIdle?: Duration; rememberLifetime?: Duration }
  cookie?: {
    /** Default: `sanctum_session`, with the `__Host-` prefix where it is Secure and has no domain. */
    name?: string
    /** Default: `XSRF-TOKEN`. */
    csrfName?: string
    /** Set it to `example.com` when the SPA and the API are on two subdomains. */
    domain?: string
    /** Default: whether the request came over HTTPS. */
    secure?: boolean
    sameSite?: 'lax' | 'strict' | 'none'
    partitioned?: boolean
  }
  /** False if the app does its own CORS. `tokenOrigins` may call with tokens, and get no credentials. */
  cors?: boolean | { tokenOrigins?: readonly OriginRule[]; exposeHeaders?: readonly string[]; maxAge?: Duration }
  /** The app's own session look-ups, tried after our cookie and before the Bearer token. */
  guards?: readonly SessionGuard[]
  /** Defaults: bcrypt cost 12, weaker bcrypt hashes replaced at login, and 5 failures in `1m`. */
  passwords?: { cost?: number; rehash?: boolean; throttle?: { limit?: number; window?: Duration } }
  /** The credentials of a Pusher, Reverb or Soketi app. */
  broadcasting?: {
    key: string
    secret: string
    /** For encrypted channels: the master key, 32 bytes in base64. */
    encryptionKey?: string
    /** What user sign-in tells of a user, beside the id. */
    userData?: NoInfer<(user: User) => Awaitable<object>>
  }

  /** How many proxies of yours stand before the app. With 0, the default, `X-Forwarded-*` is ignored. */
  trustProxy?: number
  /** Where a browser that navigates to a guarded page is sent, in place of a 401. */
  loginPage?: string
  /** Your own answer to a refusal, or undefined for ours. */
  renderRefusal?: RenderRefusal
  /** A store call that takes longer gives a 503. Default: `5s`. */
  storeTimeout?: Duration
  /** Hears of failures that no caller sees: behind a 503, in a write-behind, in a listener. Default: one line on stderr. */
  onError?: (error: unknown) => void
  /** No batching and no timers. Default: true on Workers, Vercel, Netlify, Lambda and Azure Functions. */
  serverless?: boolean
  /** The host's `waitUntil`, so that a serverless request need not wait for its `last_used_at`. */
  waitUntil?: (work: Promise<unknown>) => void
  /** The clock, in milliseconds. For tests. */
  now?: () => number
}
