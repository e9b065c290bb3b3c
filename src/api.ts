// The shape of what `createSanctum` returns.
import type { ChannelParams } from './broadcasting/channels.ts'
import type { Auth } from './http/auth.ts'
import type { AuthOptions } from './http/requirements.ts'
import type { SanctumEvents } from './runtime/events.ts'
import type { Session } from './sessions/sessions.ts'
import type { Pruned } from './stores/store.ts'
import type { AccessToken, NewAccessToken } from './tokens/access-token.ts'
import type { TokenPair } from './tokens/refresh.ts'
import type { Duration } from './values/duration.ts'

/** The types that `createSanctum` infers from its options. `owners` has the other kinds of owner by their type. */
export interface SanctumTypes {
  user: object
  userType: string
  owners: Record<string, object>
  ability: string
  extra: object
}

export type OwnerType<T extends SanctumTypes> = (keyof T['owners'] & string) | T['userType']

export type OwnerOf<T extends SanctumTypes, Type> = Type extends T['userType']
  ? T['user']
  : T['owners'][Type & keyof T['owners']]

/** One Auth for each type of owner, so that `ownerType` narrows `user`. */
export type AuthFor<T extends SanctumTypes, Type extends string = T['userType']> = Type extends unknown
  ? Auth<OwnerOf<T, Type>, T['ability'], Type, T['extra']>
  : never

/** The auth object of an instance: `AuthOf<typeof sanctum>`, or `AuthOf<typeof sanctum, 'device'>` for other owners. */
export type AuthOf<S, Type extends string = never> = S extends { readonly '~types'?: infer T extends SanctumTypes }
  ? AuthFor<T, [Type] extends [never] ? T['userType'] : Type>
  : never

type Abilities<T extends SanctumTypes> = readonly (T['ability'] | '*')[]
type Id = string | number | bigint

export interface TokenOptions<Extra extends object = object> {
  expiresAt?: Date | null
  /** In place of `expiresAt`. */
  expiresIn?: Duration
  /** Values for the app's own columns. */
  extra?: Partial<Extra>
}

export interface OwnerTokens<Extra extends object = object> {
  /** Oldest first, expired ones too. */
  list(): Promise<AccessToken<Extra>[]>
  /** Says whether the owner had that token. */
  revoke(id: Id): Promise<boolean>
  /** Gives how many there were. */
  revokeAll(): Promise<number>
  /**
   * Issues a token with the same name, abilities and own expiry. The old one works until `overlap` ends, by default at
   * once. Gives null unless the owner has a live token with that id.
   */
  rotate(id: Id, options?: { overlap?: Duration } & Omit<TokenOptions, 'extra'>): Promise<NewAccessToken<Extra> | null>
}

export interface OwnerSessions {
  /** The live ones, newest first. */
  list(): Promise<Session[]>
  revoke(id: string): Promise<boolean>
  /** `except` is the id of a session to keep. */
  revokeAll(options?: { except?: string }): Promise<number>
}

/** What can be done for one kind of owner. */
export interface OwnerApi<T extends SanctumTypes, Owner> {
  /**
   * Issues a personal access token. Abilities default to `['*']`.
   *
   * @example
   * const { plainTextToken } = await sanctum.createToken(user, 'ci', ['check-status'], { expiresIn: '30d' })
   */
  createToken(
    owner: Owner,
    name: string,
    abilities?: Abilities<T>,
    options?: TokenOptions<T['extra']>,
  ): Promise<NewAccessToken<T['extra']>>
  /** Issues a short-lived access token and a single-use refresh token. */
  createTokenPair(
    owner: Owner,
    name: string,
    abilities?: Abilities<T>,
    options?: Pick<TokenOptions<T['extra']>, 'extra'>,
  ): Promise<TokenPair<T['extra']>>
  tokens(owner: Owner): OwnerTokens<T['extra']>
  sessions(owner: Owner): OwnerSessions
  /** Ends every token, refresh token and session that the owner has here. A login of one of `guards` is not ours to end. */
  revokeAll(owner: Owner): Promise<{ tokens: number; sessions: number }>
}

export interface PruneOptions {
  /** How long a token must have been expired. Default: 24. */
  hours?: number
  /** Counts, and deletes nothing. */
  dryRun?: boolean
  /** Called after each batch with the counts so far. */
  onProgress?: (pruned: Pruned) => void
}

type Verdict = boolean | object | null | undefined

export interface Sanctum<T extends SanctumTypes = SanctumTypes> extends OwnerApi<T, T['user']> {
  /** Carries the inferred types. It has no value. */
  readonly '~types'?: T
  /** The same methods for another kind of owner: `sanctum.owner('device').createToken(device, 'sensor')`. */
  owner<Type extends OwnerType<T>>(type: Type): OwnerApi<T, OwnerOf<T, Type>>
  /** Checks a token outside a route: in a WebSocket message, a queue or a CLI. Throws only if the store is down. */
  verifyToken<Type extends OwnerType<T> = T['userType']>(
    plainTextToken: string,
    options?: Pick<AuthOptions<T['ability'], Type>, 'owners' | 'abilities' | 'ability'>,
  ): Promise<AuthFor<T, Type> | null>
  /** Gives the next pair, or null. A refresh token works once, and a replay ends its whole family. */
  refresh(refreshToken: string): Promise<TokenPair<T['extra']> | null>
  /**
   * The throttled password check. Gives the user or null, and throws a SanctumError when throttled. In a route, use the
   * adapter's `attempt`, which knows the address.
   */
  attempt(email: string, password: string, options?: { address?: string }): Promise<T['user'] | null>
  /** A bcrypt hash that Laravel accepts too. */
  hashPassword(password: string): Promise<string>
  /** Checks a password against a bcrypt or argon2 hash. It is not throttled. */
  verifyPassword(password: string, hash: string | null | undefined): Promise<boolean>
  /**
   * Says who may join a broadcast channel. Give true, or on a presence channel an object that the members will see.
   *
   * @example
   * sanctum.channel('orders.{id}', (user, { id }) => ownsOrder(user, id))
   */
  channel<Pattern extends string, Type extends OwnerType<T> = T['userType']>(
    pattern: Pattern,
    rule: (
      user: OwnerOf<T, Type>,
      params: ChannelParams<Pattern>,
      auth: AuthFor<T, Type>,
    ) => Verdict | Promise<Verdict>,
    options?: { owners?: readonly Type[] },
  ): void
  /** Listens to an event, and gives a function that stops. A listener that throws changes no answer. */
  on<Name extends keyof SanctumEvents>(name: Name, listener: (event: SanctumEvents[Name]) => unknown): () => void
  /** Deletes tokens that expired at least `hours` ago, and dead sessions, families and throttles. */
  pruneExpired(options?: PruneOptions): Promise<Pruned>
  /** Writes what is pending. It closes no connection, and the instance stays usable. */
  close(): Promise<void>
}
