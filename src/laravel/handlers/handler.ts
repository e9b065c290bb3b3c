/** A session that takes more than this where it is stored is not fetched. */
export const MAX_STORED_BYTES = 1024 * 1024

/** Laravel's own rule for an id. It also keeps one from naming another file or key. */
export const SESSION_ID = /^[A-Za-z0-9]{40}$/

/** The browser that used a session. Only the database driver records it. */
export interface Client {
  address: string | null
  userAgent: string | null
}

export interface StoredSession {
  id: string
  /** As Laravel's own handler would return it. */
  payload: Buffer
  /** In milliseconds. */
  lastActivity: number
  client?: Client
}

export interface NewSession extends StoredSession {
  client: Client
  userId: string | null
}

/** One of Laravel's session drivers. The ids that it is given have been validated. */
export interface Handler {
  /** Whether it reaches the same sessions, whichever request calls it. */
  isFixed(): boolean
  /** Those that exist, in any order. */
  read(ids: readonly string[], now: number): Promise<StoredSession[]>
  /** The same for a listing, where the driver records clients. */
  readWithClients?(ids: readonly string[]): Promise<StoredSession[]>
  /** The last activity of a session that `read` leaves out for its size. Undefined for any other. */
  activityIfTooLarge(id: string, now: number): Promise<number | undefined>
  /** Moves the last activity forward. It creates no session, and leaves the payload alone. */
  touch(id: string, now: number): Promise<void>
  insert(session: NewSession): Promise<void>
  /** Swaps the payload, only if the session still exists and holds `old`. Its last activity stays. */
  replace(id: string, old: Buffer, payload: Buffer): Promise<boolean>
  /** Gives whether the session was there. */
  delete(id: string): Promise<boolean>
  /** The ids of all sessions, a page at a time. An id may come twice. */
  allIds(): AsyncIterator<string[], void>
  /** The ids that Laravel has filed under this user, where the driver has such an index. */
  idsOfUser?(userId: string): Promise<string[]>
  /** What the driver cannot promise about ending a user's sessions. */
  limit?: string
}
