// The options as users write them. Each module parses its own; instance.ts puts those parsers together.

import type { OwnerProvider } from './contracts/owner-provider.ts'
import type { SessionGuard } from './contracts/session-guard.ts'
import type { Store } from './contracts/store.ts'
import type { OriginRule } from './http/browser/origins.ts'
import type { FromRequest } from './http/client.ts'
import type { GetToken, RenderRefusal } from './http/options.ts'
import type { SecondFactorInput } from './passwords/second-factor.ts'
import type { AccessToken } from './tokens/access-token.ts'
import type { Duration } from './values/duration.ts'
import type { SanctumRequest } from './values/request.ts'

export type LaravelUser = 'App\\Models\\User'

type Awaitable<T> = T | Promise<T>

/** Built-in routes. `true` takes a group's defaults. */
export interface RouteOptions<User = object, Ability extends string = string, OwnerType extends string = string> {
  /** Put before every path here, such as `/v1`. */
  prefix?: string
  /** `GET /sanctum/csrf-cookie`. The only route that is on by default. */
  csrfCookie?: boolean | { path?: string }
  /**
   * `POST /login`, and with it `POST /logout` and, with `secondFactor`, `POST /two-factor-challenge`. With `fortify`, a
   * login answers 200 `{"two_factor":false}` and not 204.
   */
  login?: boolean | { path?: string; logoutPath?: string; challengePath?: string; fortify?: boolean }
  /** `POST /logout`, for an app with a login route of its own. Default: as `login`. */
  logout?: boolean | { path?: string }
  /**
   * `POST /user/confirm-password` and `GET /user/confirmed-password-status`. `timeout` is how long the second reports a
   * confirmation as fresh. Default: `3h`.
   */
  confirmPassword?: boolean | { path?: string; statusPath?: string; timeout?: Duration }
  /** `POST /api/sanctum/token`: e-mail, password and device name in exchange for a token. */
  mobileToken?:
    | boolean
    | {
        /** Default: `/api/sanctum/token`. */
        path?: string
        /** Answers `{ token }` and not plain text. */
        json?: boolean
        /** Default: `['*']`. */
        abilities?: readonly Ability[] | ((user: User, deviceName: string) => Awaitable<readonly Ability[]>)
        /** How long the token lives. Default: for ever. */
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
  tokens?:
    | boolean
    | {
        /** Default: `/api/tokens`. */
        path?: string
        /** The types of owner to admit. Default: users alone. */
        owners?: readonly OwnerType[]
        /** Lets a request that was made with a token use these routes. */
        allowTokens?: boolean
        /** Adds `PATCH /api/tokens/:id`, which edits, disables and enables a token. */
        update?: boolean
        /** Each change needs a login, or a confirmed password, within this time. */
        confirmed?: Duration
      }
  /** List and revoke under `/api/sessions`. With `confirmed`, revoking needs a login or a confirmation within that time. */
  sessions?: boolean | { path?: string; owners?: readonly OwnerType[]; confirmed?: Duration }
  /** `POST /api/broadcasting/auth` and `/api/broadcasting/user-auth`. */
  broadcasting?: boolean | { path?: string; userPath?: string }
}

/** How passwords are hashed and checked. */
export interface PasswordOptions<User = object> {
  /** Of new hashes. Laravel's `HASH_DRIVER=argon` is `argon2i`. Default: `bcrypt`. */
  algorithm?: 'bcrypt' | 'argon2i' | 'argon2id'
  /** Of new bcrypt hashes. Default: 12. */
  cost?: number
  /** Of new bcrypt hashes. Laravel needs `$2y$`, the default, and npm's `bcrypt` needs `$2b$`. A rehash keeps the old one. */
  bcryptPrefix?: '$2y$' | '$2b$' | '$2a$'
  /** Of new argon2 hashes. The defaults are Laravel's: 65536 KiB, 4 passes and 1 thread. */
  argon2?: { memory?: number; time?: number; threads?: number }
  /** Whether a login replaces a hash that is out of date. Default: true. */
  rehash?: boolean
  /** Failed logins to one account from one address. Default: 5 in `1m`. */
  throttle?: { limit?: number; window?: Duration }
  /** Failed logins to one account from browsers that it has never used. Off by default. `true` is 20 in `1h`. */
  accountThrottle?: boolean | { limit?: number; window?: Duration }
  /** Failed logins from one address to any accounts. Off by default. `true` is 50 in `10m`. */
  addressThrottle?: boolean | { limit?: number; window?: Duration }
  /** Whom the built-in logins refuse outright. Default, without `secondFactor`: a user with a Fortify second factor. */
  needsSecondFactor?: (user: User) => Awaitable<boolean>
  /** Checks a hash that is neither bcrypt nor argon2. If it gives `true`, the login replaces the hash with a new one. */
  verifyLegacy?: (password: string, hash: string, user: User) => Awaitable<boolean>
}

/** Your part of a second factor. */
export interface SecondFactorOptions<User = object> {
  /** Whether this user has one. */
  isRequired(user: User): Awaitable<boolean>
  /** Whether what they typed is right. Only `true` passes. Strike a recovery code from the user's list here. */
  verify(user: User, input: SecondFactorInput): Awaitable<boolean>
}

/** The options of `createSanctum`. Only `store` and `users` are required. */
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
  /** What `tokenable_type` holds for users. In a list, the first is written and older names follow. Default: `App\Models\User`. */
  userType?: UserType | readonly [UserType, ...string[]]
  /** Other kinds of owner, by their `tokenable_type`. */
  owners?: { [Type in keyof Others]: OwnerProvider<Others[Type]> }
  /** For a key of `owners`: other names that its stored tokens may have, such as its class before a morph map. */
  olderTypes?: NoInfer<{ [Type in keyof Others]?: readonly string[] }>
  /** Every ability there is. Any other then fails to compile, and cannot be given to a token. */
  abilities?: readonly Ability[]
  /** The built-in routes to serve. Default: the CSRF cookie's alone. */
  routes?: NoInfer<RouteOptions<User, Ability | '*', UserType | (keyof Others & string)>>
  /**
   * Names the tenant of the running request. Requests that give one name share batches and delayed writes. Without it,
   * a store that may depend on the request shares nothing, which is safe and slower.
   */
  scope?: () => string | number | bigint | null | undefined
  /** How many tenants of `scope` are remembered. One that was forgotten costs a statement more. Default: 1000. */
  maxTenants?: number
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
  /** One more check on a token that has passed all others. Only `true` lets it in. Outside HTTP there is no `request`. */
  validateToken?: NoInfer<
    (token: AccessToken<Extra>, owner: User | Others[keyof Others], request?: SanctumRequest) => Awaitable<boolean>
  >
  /** Token pairs. */
  refresh?: {
    /** How long each access token lives. Default: `15m`. */
    accessLifetime?: Duration
    /** How long the pairs of one login live in all. Default: `90d`. */
    lifetime?: Duration
    /** For this long, the refresh token that was just used gets the same pair again. Off by default. */
    grace?: Duration
    /** Without `grace`: for this long, that token is refused but does not count as stolen. Default: `10s`. */
    retryWindow?: Duration
    /** Refuses a refresh once the owner's password has changed. Default: false. */
    endOnPasswordChange?: boolean
  }

  /** Your own front ends: their cookies count, and they get CORS with credentials. In production, none by default. */
  stateful?: readonly OriginRule[]
  /** Defaults: `120m` idle and `7d` in all; with remember-me, `30d` and `400d`. */
  session?: { idle?: Duration; lifetime?: Duration; rememberIdle?: Duration; rememberLifetime?: Duration }
  /** The names and attributes of our cookies. */
  cookie?: {
    /** Default: `sanctum_session`, with the `__Host-` prefix where it is Secure and has no domain. */
    name?: string
    /** Default: `XSRF-TOKEN`. */
    csrfName?: string
    /** Set it to `example.com` when the SPA and the API are on two subdomains. */
    domain?: string
    /** Default: whether the request came over HTTPS. */
    secure?: boolean
    /** Default: `lax`. */
    sameSite?: 'lax' | 'strict' | 'none'
    /** For a SPA in another site's frame. Default: false. */
    partitioned?: boolean
  }
  /** False if the app does its own CORS. `tokenOrigins` may call with tokens, and get no credentials. */
  cors?: boolean | { tokenOrigins?: readonly OriginRule[]; exposeHeaders?: readonly string[]; maxAge?: Duration }
  /** The app's own session look-ups, tried after our cookie and before the Bearer token. */
  guards?: readonly SessionGuard[]
  /** Set by `fromLaravel`. It sees all these options together, and completes them or throws where Laravel disagrees. */
  beside?: { settle(options: object): object }
  /** Makes logins ask for a second factor. You check the code, and we do all else. */
  secondFactor?: NoInfer<SecondFactorOptions<User>>
  /** Hashing and login throttles. */
  passwords?: NoInfer<PasswordOptions<User>>
  /** The credentials of a Pusher, Reverb or Soketi app. */
  broadcasting?: {
    /** The app's key. */
    key: string
    /** The app's secret. */
    secret: string
    /** For encrypted channels: the master key, 32 bytes in base64. */
    encryptionKey?: string
    /** What user sign-in tells of a user, beside the id. */
    userData?: NoInfer<(user: User) => Awaitable<object>>
  }

  /** How many proxies of yours stand before the app. With 0, the default, `X-Forwarded-*` is ignored. */
  trustProxy?: number
  /** The header that your proxy puts the client's address in, such as `Fly-Client-IP` or `Forwarded`. Or a function. */
  clientAddress?: string | FromRequest
  /** The header that says whether the client used HTTPS, such as `Forwarded`. Or a function that gives `https` or `http`. */
  clientScheme?: string | FromRequest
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
