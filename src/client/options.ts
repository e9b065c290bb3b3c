/** As the server sends them. Without `refresh_token`, nothing is refreshed. */
export interface SavedTokens {
  /** The access token. */
  token: string
  /** Gets the next pair when the access token has expired. */
  refresh_token?: string
}

/** Where tokens are kept between requests: a keychain, localStorage, a file. It is read for each request. */
export interface TokenStorage {
  /** What was last saved, or nothing if no one is logged in. */
  get(): SavedTokens | null | undefined | Promise<SavedTokens | null | undefined>
  /** Null means that the user is logged out. If it fails to take a refreshed pair, each later call tries again. */
  set(tokens: SavedTokens | null): unknown
}

/** The options of `createClient`. With none, it uses cookies on the page's own origin. */
export interface ClientOptions {
  /** The API. Paths are put after it, and a URL outside it is refused. Default: the page's origin. */
  baseUrl?: string
  /** Bearer tokens in place of cookies. With `true` they are kept in memory. */
  tokens?: boolean | TokenStorage
  /** Called for each 401 that no refresh could mend, except in `login`, `twoFactorChallenge`, `logout` and `user`. */
  onUnauthenticated?: () => void
  /**
   * Called for a 423, which a route with `confirmed` gives until the user has entered the password again. Ask for it
   * and post it to `/user/confirm-password`. Give true to have the request sent once more.
   */
  onPasswordRequired?: () => boolean | Promise<boolean>
  /** The server's `cookie.csrfName`. Default: `XSRF-TOKEN`. */
  csrfName?: string
  /** The defaults are those of the server's built-in routes. */
  paths?: {
    /** Default: `/sanctum/csrf-cookie`. */
    csrfCookie?: string
    /** Default: `/login`, or with `tokens`, `/api/sanctum/token`. */
    login?: string
    /** Default: `/two-factor-challenge`. */
    twoFactorChallenge?: string
    /** Default: `/logout`. */
    logout?: string
    /** Default: `/api/user`. */
    user?: string
    /** Default: `/api/sanctum/refresh`. */
    refresh?: string
    /** Default: `/api/broadcasting/auth`. */
    broadcasting?: string
  }
}
