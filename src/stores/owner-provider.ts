export const PASSWORD_FIELDS = ['password', 'passwordHash', 'password_hash']

type Awaitable<T> = T | PromiseLike<T>

/** How to read the app's users, or another kind of owner. `find` alone is enough for tokens. */
export interface OwnerProvider<Owner extends object> {
  find(id: string): Awaitable<Owner | null | undefined>
  /**
   * Opts in to batching: the owners that exist, in any order. It serves many requests at once, so it runs outside
   * any request's AsyncLocalStorage context.
   */
  findMany?(ids: string[]): Awaitable<readonly Owner[]>
  /** For password logins. `email` is trimmed and in lower case; `asTyped` keeps its case. */
  findByEmail?(email: string, asTyped: string): Awaitable<Owner | null | undefined>
  /** Lets a login replace a bcrypt hash of too low a cost. It should write only if the hash is still `oldHash`. */
  updatePassword?(id: string, newHash: string, oldHash: string): Awaitable<unknown>
  /** The property that holds the id. Default: `id`. */
  idField?: string
  /** The property that holds the password hash. Default: `password`, `passwordHash` or `password_hash`. */
  passwordField?: string
  /** More properties to keep out of JSON and logs, as Eloquent's `$hidden` does. */
  hidden?: readonly string[]
}
