import type { SanctumRequest } from '../values/request.ts'

/** A login that another system made. We read its owner from our own providers. */
export interface GuardSession {
  /** Who is logged in. */
  ownerId: string | number | bigint
  /** Default: the type of users. */
  ownerType?: string
  /** Whether the session is still good for the owner's present password hash. Default: it is. */
  matchesPassword?(passwordHash: string | null): boolean
  /** Whether an unsafe request has that system's CSRF proof. Default: our own CSRF token is asked for. */
  matchesCsrf?(request: SanctumRequest): boolean
  /** Keeps the session alive. It runs behind the answer, once the request has passed every check. */
  touch?(): Promise<unknown>
  /** Without it, `auth.logout()` is refused. */
  logout?(): unknown
}

/** One of the app's own session look-ups. It is tried after our cookie, and only where our cookie would count. */
export interface SessionGuard {
  /** The login that this request carries, if any. `now` is our clock, in milliseconds. */
  find(request: SanctumRequest, now: number): GuardSession | null | undefined | Promise<GuardSession | null | undefined>
  /** The name of its session cookie, so that a refusal can say why that cookie did not count. */
  cookieName?: string
  /** The name of its CSRF cookie. We never set a cookie of either name. */
  csrfName?: string
}
