// The shape of what an instance does for the jobs of an account.
import type { SecondFactorInput } from './passwords/second-factor.ts'
import type { Duration } from './values/duration.ts'

/** The options of a new ticket. */
export interface TicketOptions<Data = unknown> {
  /** How long it works. Default: `1h`. */
  expiresIn?: Duration
  /** Comes back with the user. As JSON it may have 2,048 bytes, and it is stored as it is. */
  data?: Data
}

/** What a good ticket stands for. */
export interface Ticket<User = object, Data = unknown> {
  /** Its owner, as they are now. */
  user: User
  /** What `issue` was given. */
  data: Data
}

/** The one-time secrets of one purpose. */
export interface Tickets<User = object, Data = unknown> {
  /** Gives a secret that is safe in a URL. Only its hash is stored. */
  issue(user: User, options?: TicketOptions<Data>): Promise<string>
  /** Looks at a ticket, and uses nothing up. An inactive owner's gives null, unless `allowInactive` is set. */
  peek(secret: unknown, options?: { allowInactive?: boolean }): Promise<Ticket<User, Data> | null>
  /** The same, and ends it with the owner's other tickets of this purpose. Of concurrent callers, one gets it. */
  redeem(secret: unknown, options?: { allowInactive?: boolean }): Promise<Ticket<User, Data> | null>
}

/** What an instance does for the jobs of an account. */
export interface AccountApi<User = object> {
  /**
   * One-time secrets for a reset, a verification, a magic link or an invitation. A ticket ends with its expiry,
   * `revokeAll`, or a change of password or login name.
   *
   * @example
   * const secret = await sanctum.tickets('reset').issue(user, { expiresIn: '30m' })
   */
  tickets<Data = unknown>(purpose: string): Tickets<User, Data>
  /** Stores a new password, and ends every token, session, ticket and pending login of the user's. */
  resetPassword(user: User, password: string): Promise<void>
  /**
   * Checks a code outside a challenge: before a token, or while the factor is being set up. It has the limits of a
   * challenge, and throws a SanctumError unless the code is right and unused, and the user's proof was not revoked.
   */
  confirmSecondFactor(user: User, input: SecondFactorInput): Promise<true>
}
