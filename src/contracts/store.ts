// What a store must do. Ids are strings, and times are milliseconds since 1970.
// Text is compared exactly, case included. Lists of keys are never empty. A token id may be any text that a client
// sent: one that is malformed matches nothing, and is no error.
// Optional members serve optional features. A feature that needs one that is missing says so by name.
// `storeSuite` from sanctum-ts/testing checks an implementation against all that is promised here.

/** Whose credential it is. Type and id always travel together. */
export interface OwnerRef {
  /** The kind of owner, as in Laravel's `tokenable_type`. */
  readonly ownerType: string
  /** The owner's id, as text. */
  readonly ownerId: string
}

/** A row of Laravel's `personal_access_tokens`. Its times are whole seconds. */
export interface TokenRecord<Extra extends object = object> extends OwnerRef {
  /** A positive integer, or text of 16 to 64 letters, digits, `-` and `_`, such as a UUID. Never given out twice. */
  readonly id: string
  /** What its owner calls it. */
  readonly name: string
  /** The SHA-256 of the secret, in hex. A disabled token has other text here, of 64 characters at most. */
  readonly hash: string
  /** What it may do. Null grants nothing. */
  readonly abilities: readonly string[] | null
  /** Null until its first use. */
  readonly lastUsedAt: number | null
  /** Its own expiry, if it has one. The global `expiration` is not stored. */
  readonly expiresAt: number | null
  /** When it was issued, or last refreshed. */
  readonly createdAt: number | null
  /** When it was last used or changed. */
  readonly updatedAt: number | null
  /** The values of the app's own columns. */
  readonly extra: Partial<Extra>
  /** The name of a time column whose value could not be read. Such a token is refused, and never pruned. */
  readonly unreadable?: string
}

/** The parts of a token that a refresh or a rotation changes. */
export type TokenChange = Pick<TokenRecord, 'hash' | 'expiresAt' | 'createdAt' | 'updatedAt'>

/** What an edit changes. Members that are left out, and extra columns that are not named, stay as they are. */
export type TokenEdit<Extra extends object = object> = Pick<TokenRecord<Extra>, 'updatedAt'> &
  Partial<Pick<TokenRecord<Extra>, 'name' | 'abilities' | 'expiresAt' | 'hash' | 'extra'>>

/** At most `limit` rows, from the one that follows `after`. That row itself need not exist any more. */
export interface StorePage<Position> {
  /** The most rows to give. */
  readonly limit: number
  /** The last row of the page before. */
  readonly after?: Position
}

/**
 * The tokens that have not expired: their `expiresAt` is null or after `now`, and they were created after
 * `createdAfter`. A token whose family is alive at `now` is one of them too.
 */
export interface UnexpiredFilter {
  /** The present time. */
  readonly now: number
  /** Null where there is no global `expiration`. */
  readonly createdAfter: number | null
}

/** Keeps personal access tokens. */
export interface TokenStore<Extra extends object = object> {
  /** Returns the new token's id. `copiedFrom` is the id of the token whose `extra` this is, for a store that copies exactly. */
  insert(token: Omit<TokenRecord<Extra>, 'id'>, copiedFrom?: string): Promise<string>
  /** The tokens that exist, in any order. */
  findByIds(ids: readonly string[]): Promise<TokenRecord<Extra>[]>
  /** The tokens that have these hashes, in any order. */
  findByHashes(hashes: readonly string[]): Promise<TokenRecord<Extra>[]>
  /** In id order. */
  list(owner: OwnerRef): Promise<TokenRecord<Extra>[]>
  /** Atomically changes the token if it still has this hash, and says whether it did. */
  replace(id: string, hash: string, change: TokenChange): Promise<boolean>
  /** Moves `lastUsedAt` and `updatedAt` forward to `time`, never back. It creates nothing. */
  touch(ids: readonly string[], time: number): Promise<void>
  /** Deletes the token if it is this owner's, and says whether it did. */
  delete(owner: OwnerRef, id: string): Promise<boolean>
  /** Returns how many there were. */
  deleteAll(owner: OwnerRef): Promise<number>
  /** A part of `list`, in the same order. With `unexpired`, the store may pass over the other tokens. */
  listPage?(
    owner: OwnerRef,
    page: StorePage<{ id: string }>,
    unexpired?: UnexpiredFilter,
  ): Promise<TokenRecord<Extra>[]>
  /** How many of the owner's tokens are unexpired. It may count others too, but must miss none. */
  countUnexpired?(owner: OwnerRef, unexpired: UnexpiredFilter): Promise<number>
  /** Deletes as many of the owner's tokens as one quick statement can, but never `exceptId`. Returns how many. */
  deleteSome?(owner: OwnerRef, exceptId?: string): Promise<number>
  /** Atomically edits the token if it still has this hash, and what is `expected` if that is given. Says whether it did. */
  update?(
    id: string,
    hash: string,
    edit: TokenEdit<Extra>,
    expected?: Pick<TokenRecord, 'abilities' | 'expiresAt'>,
  ): Promise<boolean>
  /** The tokens of all owners whose time in `field` is later than `from` and no later than `until`, in id order. */
  listBetween?(
    field: 'expiresAt' | 'createdAt',
    range: { from: number; until: number },
    page: StorePage<{ id: string }>,
  ): Promise<TokenRecord<Extra>[]>
}

/** A chain of single-use refresh tokens, all for one row of the token table. */
export interface FamilyRecord {
  /** The SHA-256 of the part that all its refresh tokens share. */
  readonly id: string
  /** The id of its row in the token table. */
  readonly tokenId: string
  /** The hash of the current access token. */
  readonly tokenHash: string
  /** The hash of the current refresh token. */
  readonly hash: string
  /** The hash of the refresh token that was used last. Null before the first refresh. */
  readonly previousHash: string | null
  /** When the current pair was issued. */
  readonly refreshedAt: number
  /** When the whole chain ends. */
  readonly expiresAt: number
}

/** Keeps the families of refresh tokens. */
export interface FamilyStore {
  /** Stores a new family. */
  insert(family: FamilyRecord): Promise<void>
  /** The family with this id, if there is one. */
  find(id: string): Promise<FamilyRecord | undefined>
  /** The families of these tokens, in any order. */
  findByTokenIds(tokenIds: readonly string[]): Promise<FamilyRecord[]>
  /** Atomically stores the family if its current hash is `family.previousHash`, and says whether it did. */
  advance(family: FamilyRecord): Promise<boolean>
  /** Deletes the family if it exists, and leaves its token. */
  delete(id: string): Promise<void>
}

/** A login on one browser, as it is stored. */
export interface SessionRecord extends OwnerRef {
  /** The SHA-256 of the cookie's value. */
  readonly id: string
  /** A hash of the id and of the owner's password hash at login. */
  readonly passwordTie: string
  /** Whether the user asked to be remembered. */
  readonly remember: boolean
  /** The client's address at login. */
  readonly address: string | null
  /** The browser's `User-Agent` at login. */
  readonly userAgent: string | null
  /** When the user logged in. */
  readonly createdAt: number
  /** The last use that was written. */
  readonly lastUsedAt: number
  /** How long after `lastUsedAt` the store may forget the session. */
  readonly keepFor: number
  /** When it ends, however much it is used. */
  readonly expiresAt: number
}

/** Keeps sessions. */
export interface SessionStore {
  /** Stores a new session. */
  insert(session: SessionRecord): Promise<void>
  /** The sessions that exist, in any order. */
  findByIds(ids: readonly string[]): Promise<SessionRecord[]>
  /** The owner's sessions, in any order. */
  list(owner: OwnerRef): Promise<SessionRecord[]>
  /** Moves `lastUsedAt` forward to `time`, never back. It creates nothing, so a logout stays one. */
  touch(ids: readonly string[], time: number): Promise<void>
  /** Deletes the session if it is this owner's, and says whether it did. */
  delete(owner: OwnerRef, id: string): Promise<boolean>
  /** Returns how many it deleted. */
  deleteAll(owner: OwnerRef, exceptId?: string): Promise<number>
  /** A part of `list`, newest first. Sessions of the same millisecond are in falling order of id. */
  listPage?(owner: OwnerRef, page: StorePage<{ id: string; createdAt: number }>): Promise<SessionRecord[]>
  /** Deletes the sessions of all owners, and returns how many there were. Each call of `onBatch` renews its deadline. */
  clear?(onBatch?: () => void): Promise<number>
}

/** Counts hits, for login throttles and rate limits. */
export interface ThrottleStore {
  /** Atomically counts one more hit. The first hit opens a window of `window` ms; after it, counting starts anew. */
  hit(key: string, window: number, now: number): Promise<{ hits: number; resetsAt: number }>
  /** Forgets the count of this key. */
  clear(key: string): Promise<void>
  /** As `hit`, for `count` hits at once. */
  hitMany?(key: string, count: number, window: number, now: number): Promise<{ hits: number; resetsAt: number }>
  /** Atomically takes one hit back, if the window that ends at `resetsAt` is still the key's and has any. */
  undo?(key: string, resetsAt: number): Promise<void>
}

/** Short texts that expire, such as the time at which a session confirmed its password. Keys are 64 hex digits. */
export interface NoteStore {
  /** Stores or replaces a note of at most 255 ASCII characters. Gives false if the store needs `migrate()` first. */
  put(key: string, text: string, expiresAt: number, now: number): Promise<boolean>
  /** Gives undefined for a note that is missing or has expired, and where the store needs `migrate()` first. */
  get(key: string, now: number): Promise<string | undefined>
}

/** A one-time secret, as it is stored. */
export interface TicketRecord extends OwnerRef {
  /** The SHA-256 of the secret. */
  readonly id: string
  /** What it is for, in at most 100 ASCII characters. */
  readonly purpose: string
  /** A hash of the id, and of the owner's password hash and login name. */
  readonly tie: string
  /** The app's data, as JSON. */
  readonly data: string
  /** When it ends. */
  readonly expiresAt: number
}

/** Keeps tickets, and the logins that wait for a second factor. */
export interface TicketStore {
  /** Stores a new ticket. */
  insert(ticket: TicketRecord): Promise<void>
  /** The ticket with this id, if there is one. It may have expired. */
  find(id: string): Promise<TicketRecord | undefined>
  /** If the ticket is still there, atomically deletes it with its owner's others of that purpose. Says whether it did. */
  take(ticket: TicketRecord): Promise<boolean>
  /** Returns how many there were. */
  deleteAll(owner: OwnerRef): Promise<number>
}

/**
 * What to prune. A token goes when it expired before `expiredBefore` or was created before `createdBefore`, unless its
 * family is alive. Families, sessions and throttles go when they are dead at `now`, and a family also when its token
 * is gone. A store that expires sessions and throttles by itself need not count them. Expired notes and tickets go too,
 * and are not counted.
 */
export interface PruneRule {
  /** The present time. */
  readonly now: number
  /** Tokens whose own expiry is before this time go. */
  readonly expiredBefore: number
  /** Tokens that were created before this time go. Null where there is no global `expiration`. */
  readonly createdBefore: number | null
  /** Count, and delete nothing. */
  readonly dryRun: boolean
}

/** Rows pruned, by kind. */
export interface Pruned {
  /** Expired tokens. */
  tokens: number
  /** Families of refresh tokens that have ended. */
  families: number
  /** Sessions that have ended. */
  sessions: number
  /** Counters whose window has closed. */
  throttles: number
}

/** Where tokens, sessions and throttles live. `Extra` types the app's own columns on a token. */
export interface Store<Extra extends object = object> {
  /** Personal access tokens. */
  readonly tokens: TokenStore<Extra>
  /** Refresh tokens. */
  readonly families: FamilyStore
  /** Logins of browsers. */
  readonly sessions: SessionStore
  /** The counters of login throttles and rate limits. */
  readonly throttles: ThrottleStore
  /** Short texts that expire. Some optional features need them, such as password confirmation. */
  readonly notes?: NoteStore
  /** One-time secrets, for `tickets` and `secondFactor`. */
  readonly tickets?: TicketStore
  /** Works in bounded batches, and yields the counts of each. */
  prune(rule: PruneRule): AsyncIterable<Partial<Pruned>>
  /** Creates what is missing. Safe to run again, and from several processes at once. */
  migrate(): Promise<void>
  /** The statements that `migrate()` would run now. None means that the schema is up to date. */
  pendingMigrations?(): Promise<string[]>
}
