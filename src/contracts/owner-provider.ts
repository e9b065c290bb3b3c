export const PASSWORD_FIELDS = ['password', 'passwordHash', 'password_hash']

/** A name without its case style: `two_factor_secret`, `twoFactorSecret` and `TwoFactorSecret` are one name. */
export const plainName = (name: string): string => name.replace(/[\s_-]/g, '').toLowerCase()

const PASSWORD_NAME =
  /^((hashed|encrypted|crypted|user)?(password|passwd|pwd)|(password|passwd|pass|pwd|pw)(hash|hashed|digest))$/

/** The names among these that usually hold a password hash, the likeliest first. */
export function passwordFieldsAmong(names: readonly string[]): string[] {
  const others = names.filter((name) => !PASSWORD_FIELDS.includes(name) && PASSWORD_NAME.test(plainName(name)))
  return [...PASSWORD_FIELDS.filter((name) => names.includes(name)), ...others]
}

type Awaitable<T> = T | PromiseLike<T>

/** What a login hands to `findByEmail`. Our providers use it, so a function that wraps one should pass it on. */
export interface LoginSearch {
  /** Whether this owner may get in, here and now. It tells apart owners who share a name. */
  isActive(owner: object): Awaitable<boolean>
  /** Takes a search that a known name was spared. It runs if the login fails, so that the time tells nothing. */
  onFailure(search: () => Promise<unknown>): void
  /** Hears that the name fits several owners who may get in. */
  onTie(): void
}

/** How to read the app's users, or another kind of owner. `find` alone is enough for tokens. */
export interface OwnerProvider<Owner extends object> {
  /** The owner with this id, or nothing for one who is gone or may not get in. */
  find(id: string): Awaitable<Owner | null | undefined>
  /**
   * Opts in to batching: the owners that exist, in any order. It must leave out whoever `find` leaves out. It serves
   * many requests at once, so it runs outside any request's AsyncLocalStorage context, or with `scope` in its tenant's.
   */
  findMany?(ids: string[]): Awaitable<readonly Owner[]>
  /** Whether the owner may get in, by token, session, refresh or login. Only `true` lets them in. */
  isActive?(owner: Owner): Awaitable<boolean>
  /** For password logins. `email` is what `loginField` names, trimmed and in lower case; `asTyped` keeps its case. */
  findByEmail?(email: string, asTyped: string, login?: LoginSearch): Awaitable<Owner | null | undefined>
  /**
   * Stores a new password hash, but only if the stored one is still `oldHash`. `changePassword` and `resetPassword` need
   * it, and they pass null as `oldHash` for an owner who has no password yet.
   */
  updatePassword?(id: string, newHash: string, oldHash: string): Awaitable<unknown>
  /** For `laravelSession({ login: true })`: writes the owner's `remember_token`, on which remember cookies depend. */
  updateRememberToken?(id: string, token: string): Awaitable<unknown>
  /** The property that holds the id. Default: `id`. */
  idField?: string
  /** The property that holds the password hash. Default: one with a usual name, such as `password` or `hashedPassword`. */
  passwordField?: string
  /** More properties to keep out of JSON and logs, as Eloquent's `$hidden` does. */
  hidden?: readonly string[]
  /** The only properties that JSON and logs show, as with Eloquent's `$visible`. */
  visible?: readonly string[]
  /** Gives the owner's JSON another form. It gets the properties that are not hidden, with their values as they are. */
  toJson?(visible: Record<string, unknown>): unknown
  /** What people log in by, such as `username` or `phone`. The routes read a field of this name. Default: `email`. */
  loginField?: string
  /** The property that holds what people log in by, if that is not `loginField`. */
  emailField?: string
  /**
   * Set by our providers, such as `sqlUsers`, and kept by a spread. It says that `findMany` may depend on the request,
   * and that a `find` which was put in the place of ours has the last word.
   */
  readonly madeBy?: string
  /** Set by our providers for a set-up that may be unsafe. `onError` hears it once, at start-up. */
  readonly warning?: string | undefined
}
