// The shape of what `createSanctum` returns.
import type { AccountApi } from './account-types.ts'
import type { ChannelParams } from './broadcasting/channels.ts'
import type { Pruned } from './contracts/store.ts'
import type { Health } from './data/upkeep.ts'
import type { Auth } from './http/auth.ts'
import type { RefusalBody } from './http/options.ts'
import type { CheckResult, LoginResult } from './http/render.ts'
import type { AuthOptions } from './http/requirements.ts'
import type { OpenApiDocument } from './routes/openapi.ts'
import type { SanctumEvents } from './runtime/events.ts'
import type { Session } from './sessions/session.ts'
import type { AccessToken, NewAccessToken } from './tokens/access-token.ts'
import type { TokenPair } from './tokens/refresh.ts'
import type { Duration } from './values/duration.ts'

/** The types that `createSanctum` infers from its options. `owners` has the other kinds of owner by their type. */
export interface SanctumTypes {
  /** What the `users` provider gives. */
  user: object
  /** The name of the users' type. */
  userType: string
  /** What each other provider gives, by type. */
  owners: Record<string, object>
  /** The declared abilities, or any string. */
  ability: string
  /** The app's own columns on a token. */
  extra: object
}

export type OwnerType<T extends SanctumTypes> = (keyof T['owners'] & string) | T['userType']

export type OwnerOf<T extends SanctumTypes, Type> = Type extends T['userType']
  ? T['user']
  : T['owners'][Type & keyof T['owners']]

/** One Auth for each type of owner, so that `ownerType` narrows `user`. */
export type AuthFor<T extends SanctumTypes, Type extends string = T['userType']> = Type extends unknown
  ? Auth<OwnerOf<T, Type>, T['ability'], Type, T['extra'], OwnerOf<T, OwnerType<T>>>
  : never

/** The auth object of an instance: `AuthOf<typeof sanctum>`, or `AuthOf<typeof sanctum, 'device'>` for other owners. */
export type AuthOf<S, Type extends string = never> = S extends { readonly '~types'?: infer T extends SanctumTypes }
  ? AuthFor<T, [Type] extends [never] ? T['userType'] : Type>
  : never

type Abilities<T extends SanctumTypes> = readonly (T['ability'] | '*')[]
type Id = string | number | bigint

/** The options of a new token. */
export interface TokenOptions<Extra extends object = object> {
  /** When it expires. Default: never. */
  expiresAt?: Date | null
  /** In place of `expiresAt`. */
  expiresIn?: Duration
  /** Values for the app's own columns. */
  extra?: Partial<Extra>
}

/** What `update` changes. A member that is left out stays as it is, and an `expiresAt` of null takes the expiry away. */
export interface TokenChanges<Ability extends string = string, Extra extends object = object>
  extends TokenOptions<Extra> {
  /** The new name. */
  name?: string
  /** The new abilities, in the place of all the old ones. */
  abilities?: readonly (Ability | '*')[]
  /** A disabled token is refused, by Laravel too, until it is enabled again. */
  disabled?: boolean
}

/** One page of a listing. Without it you get the whole list. */
export interface Page<Item> {
  /** How many at most. A shorter page is the last. */
  limit?: number
  /** The last item of the page before. */
  after?: Item
}

/** The tokens of one owner. */
export interface OwnerTokens<Extra extends object = object, Ability extends string = string> {
  /** Oldest first, expired and disabled ones too. */
  list(page?: Page<{ id: Id }>): Promise<AccessToken<Extra>[]>
  /** Deletes a token, and says whether the owner had it. */
  revoke(id: Id): Promise<boolean>
  /** Deletes them all, and gives how many there were. `except` is the id of a token to keep. */
  revokeAll(options?: { except?: Id }): Promise<number>
  /**
   * Edits a token, and keeps its secret. Gives null unless the owner has a token with that id.
   *
   * @example
   * await sanctum.tokens(user).update(id, { name: 'old laptop', disabled: true })
   */
  update(id: Id, changes: TokenChanges<Ability, Extra>): Promise<AccessToken<Extra> | null>
  /**
   * Issues a token with the same name, abilities and own expiry. The old one works until `overlap` ends, by default at
   * once. Gives null unless the owner has a live token with that id.
   */
  rotate(id: Id, options?: { overlap?: Duration } & Omit<TokenOptions, 'extra'>): Promise<NewAccessToken<Extra> | null>
}

/** The sessions of one owner. */
export interface OwnerSessions {
  /** The live ones, newest first. */
  list(page?: Page<Pick<Session, 'id' | 'createdAt'>>): Promise<Session[]>
  /** Ends a session, and says whether the owner had it. */
  revoke(id: string): Promise<boolean>
  /** Ends them all, and gives how many there were. `except` is the id of a session to keep. */
  revokeAll(options?: { except?: string }): Promise<number>
}

/** An owner, or as little of one as its `id`, or in MongoDB its `_id`. */
export type OwnerOrId<Owner> =
  | Owner
  | (Owner extends { id: infer Key } ? { id: Key; [field: string]: Key } : never)
  | (Owner extends { _id: infer Key } ? { _id: Key } : never)

/** What can be done for one kind of owner. */
export interface OwnerApi<T extends SanctumTypes, Owner> {
  /**
   * Issues a personal access token. Abilities default to `['*']`.
   *
   * @example
   * const { plainTextToken } = await sanctum.createToken(user, 'ci', ['check-status'], { expiresIn: '30d' })
   */
  createToken(
    owner: OwnerOrId<Owner>,
    name: string,
    abilities?: Abilities<T>,
    options?: TokenOptions<T['extra']>,
  ): Promise<NewAccessToken<T['extra']>>
  /** Issues a short-lived access token and a single-use refresh token. */
  createTokenPair(
    owner: OwnerOrId<Owner>,
    name: string,
    abilities?: Abilities<T>,
    options?: Pick<TokenOptions<T['extra']>, 'extra'>,
  ): Promise<TokenPair<T['extra']>>
  /** Lists, edits, rotates and revokes this owner's tokens. */
  tokens(owner: OwnerOrId<Owner>): OwnerTokens<T['extra'], T['ability']>
  /** Lists and ends this owner's sessions. */
  sessions(owner: OwnerOrId<Owner>): OwnerSessions
  /**
   * Ends every token, refresh token, session and ticket of the owner's, and a login that is under way. Of the sessions of
   * `guards` it ends those of `laravelSession({ login: true })` alone. `incomplete` says what may be left, if anything.
   */
  revokeAll(owner: OwnerOrId<Owner>): Promise<{ tokens: number; sessions: number; incomplete?: string }>
}

/** The options of `pruneExpired`. */
export interface PruneOptions {
  /** How long a token must have been expired. Default: 24. */
  hours?: number
  /** Counts, and deletes nothing. */
  dryRun?: boolean
  /** Called after each batch with the counts so far. */
  onProgress?: (pruned: Pruned) => void
}

/** The next pair, or why there is none. */
export type RefreshResult<Extra extends object = object> =
  { pair: TokenPair<Extra>; refusal: null } | { pair: null; refusal: RefusalBody }

type Verdict = boolean | object | null | undefined

/** What `createSanctum` returns. The methods that take an owner are for users; `owner(type)` has them for others. */
export interface Sanctum<T extends SanctumTypes = SanctumTypes> extends OwnerApi<T, T['user']>, AccountApi<T['user']> {
  /** Carries the inferred types. It has no value. */
  readonly '~types'?: T
  /** The same methods for another kind of owner: `sanctum.owner('device').createToken(device, 'sensor')`. */
  owner<Type extends OwnerType<T>>(type: Type): OwnerApi<T, OwnerOf<T, Type>>
  /** Checks a token outside a route: in a WebSocket message, a queue or a CLI. Throws only if the store is down. */
  verifyToken<Type extends OwnerType<T> = T['userType']>(
    plainTextToken: string,
    options?: Pick<AuthOptions<T['ability'], Type>, 'owners' | 'abilities' | 'ability'>,
  ): Promise<AuthFor<T, Type> | null>
  /** As `verifyToken`, and gives the refusal in the place of null. */
  tryToken<Type extends OwnerType<T> = T['userType']>(
    plainTextToken: string,
    options?: Pick<AuthOptions<T['ability'], Type>, 'owners' | 'abilities' | 'ability'>,
  ): Promise<CheckResult<AuthFor<T, Type>>>
  /** Gives the next pair, or null. A refresh token works once, and a replay ends its whole family. */
  refresh(refreshToken: string): Promise<TokenPair<T['extra']> | null>
  /** As `refresh`, and gives the refusal in the place of null. */
  tryRefresh(refreshToken: string): Promise<RefreshResult<T['extra']>>
  /** Revokes a token or a refresh token that has leaked, whoever owns it. Says whether there was one. */
  revokeToken(plainText: string): Promise<boolean>
  /** Ends the sessions of all owners. `incomplete` says what may be left, if anything. */
  revokeAllSessions(): Promise<{ sessions: number; incomplete?: string }>
  /**
   * The live tokens of all owners that will expire within this time. Those that a refresh token renews are left out.
   *
   * @example
   * for await (const token of sanctum.expiringTokens({ within: '7d' })) await remind(token.ownerId, token.name)
   */
  expiringTokens(options: { within: Duration }): AsyncIterable<AccessToken<T['extra']>>
  /**
   * The throttled password check. `login` is an e-mail address, or what the provider's `loginField` names. Gives the
   * user or null, and throws a SanctumError when throttled. In a route, use the adapter's `attempt`, which knows the address.
   */
  attempt(login: string, password: string, options?: { address?: string }): Promise<T['user'] | null>
  /** As `attempt`, and gives the refusal in the place of null or an error. */
  tryPassword(login: string, password: string, options?: { address?: string }): Promise<LoginResult<T['user']>>
  /** A hash that Laravel accepts too: bcrypt, or what `passwords.algorithm` names. */
  hashPassword(password: string): Promise<string>
  /** Checks a password against any hash that a login accepts. `user` is for `verifyLegacy`. It is not throttled. */
  verifyPassword(password: string, hash: string | Uint8Array | null | undefined, user?: T['user']): Promise<boolean>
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
  /** An OpenAPI 3.1 description of the built-in routes that are switched on. Each call gives a new object. */
  openApi(): OpenApiDocument
  /** For a readiness probe. It reads from the store, answers within `storeTimeout`, and never rejects. */
  health(): Promise<Health>
  /** Writes what is pending, and tells `onError` what it could not. It closes no connection, and the instance stays usable. */
  close(): Promise<void>
}
