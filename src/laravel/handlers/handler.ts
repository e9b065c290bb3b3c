/** A session that takes more than this where it is stored is not fetched. */
export const MAX_STORED_BYTES = 1024 * 1024

export interface StoredSession {
  /** As Laravel's own handler would return it. */
  payload: Buffer
  /** In milliseconds. */
  lastActivity: number
}

/** One of Laravel's session drivers. The ids that it is given have been validated. */
export interface Handler {
  read(id: string, now: number): Promise<StoredSession | undefined>
  /** Moves the last activity forward. It creates no session, and leaves the payload to Laravel. */
  touch(id: string, now: number): Promise<void>
}
