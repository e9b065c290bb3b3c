const STATUS = {
  no_credentials: 401,
  token_malformed: 401,
  token_invalid: 401,
  token_expired: 401,
  token_disabled: 401,
  session_expired: 401,
  origin_missing: 401,
  origin_not_stateful: 401,
  owner_not_allowed: 401,
  challenge_expired: 401,
  owner_inactive: 403,
  impersonating: 403,
  ability_missing: 403,
  channel_denied: 403,
  session_required: 403,
  token_not_found: 404,
  csrf_cookie_missing: 419,
  csrf_header_missing: 419,
  csrf_mismatch: 419,
  invalid_input: 422,
  body_too_large: 413,
  bad_credentials: 422,
  second_factor_required: 422,
  confirmation_required: 423,
  throttled: 429,
  store_unavailable: 503,
} as const

/** Why a request was refused. The values are stable, so clients and tests may switch on them. */
export type Reason = keyof typeof STATUS

/** Messages by input field, as Laravel's validation errors have them. */
export type FieldErrors = Record<string, string[]>

interface Details {
  /** The HTTP status, in place of the reason's own. */
  status?: number
  /** Messages by input field. */
  errors?: FieldErrors
  /** Seconds until the client may try again. */
  retryAfter?: number
}

/** For the challenge of a 403: the abilities that would have let the token in. */
type Scope = { scope?: readonly string[] }

/** For the audit trail: the owner, and perhaps the credential. The client is never told. */
type About = { ownerType: string; ownerId: string; credentialType?: 'token' | 'session'; id?: string | null }

// Bundlers may load this package twice while the app shares one instance. A refusal from the other copy must still be
// one, or it would pass for a user.
const REFUSAL = Symbol.for('sanctum-ts.refusal')
const ERROR = Symbol.for('sanctum-ts.error')

const waitAfter = (reason: Reason): number | undefined => (reason === 'store_unavailable' ? 5 : undefined)

function brand(type: { prototype: object }, mark: symbol): void {
  Object.defineProperty(type.prototype, mark, { value: true })
  Object.defineProperty(type, Symbol.hasInstance, {
    value: (value?: Record<symbol, unknown>) => value?.[mark] === true,
  })
}

/** An expected "no", passed around as a value. The hint never holds a secret. */
export class Refusal {
  static {
    brand(Refusal, REFUSAL)
  }

  readonly reason: Reason
  readonly hint: string
  readonly status: number
  readonly errors: FieldErrors | undefined
  /** In seconds. */
  readonly retryAfter: number | undefined
  readonly scope: Scope['scope']
  readonly about: About | undefined

  constructor(reason: Reason, hint: string, details: Details & Scope & { about?: About } = {}) {
    this.about = details.about
    this.scope = details.scope
    this.reason = reason
    this.hint = hint
    this.status = details.status ?? STATUS[reason]
    this.errors = details.errors
    this.retryAfter = details.retryAfter ?? waitAfter(reason)
  }

  /** The same refusal, with whom it is about. */
  naming(about: About): Refusal {
    return new Refusal(this.reason, this.hint, { ...this, about })
  }
}

export function invalidField(field: string, message: string): Refusal {
  return new Refusal('invalid_input', message, { errors: { [field]: [message] } })
}

/** One refusal for all the invalid fields of an input. */
export function allInvalid(...checks: (Refusal | undefined)[]): Refusal | undefined {
  const found = checks.filter((refusal) => refusal !== undefined)
  if (found.length === 0) return undefined
  const errors = Object.assign({}, ...found.map((refusal) => refusal.errors))
  return new Refusal('invalid_input', found.map((refusal) => refusal.hint).join(' '), { errors })
}

/**
 * Thrown where the app called us and the answer is no: bad input, a throttled `attempt`, a `login` without CSRF
 * proof, a store that is down. Left uncaught in a route, it becomes the usual JSON refusal.
 */
export class SanctumError extends Error {
  static {
    brand(SanctumError, ERROR)
  }

  /** Always `SanctumError`. */
  override readonly name = 'SanctumError'
  /** Why the call was refused. */
  readonly reason: Reason
  /** The HTTP status that goes with it. */
  readonly status: number
  /** Messages by input field, for a form to show. */
  readonly errors: FieldErrors | undefined
  /** Seconds until a call that was throttled, or met a store that is down, may be tried again. */
  readonly retryAfter: number | undefined

  constructor(reason: Reason, message: string, details: Details & ErrorOptions = {}) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined)
    this.reason = reason
    this.status = details.status ?? STATUS[reason]
    this.errors = details.errors
    this.retryAfter = details.retryAfter ?? waitAfter(reason)
  }
}

export const toError = (refusal: Refusal): SanctumError => new SanctumError(refusal.reason, refusal.hint, refusal)

/** The errors for which `refused` has fired already. It must not fire again when one becomes the answer. */
export const announced = new WeakSet<object>()

/** Fires `refused` and throws, since the app may catch the error and never let us see it again. */
export function raise(refusal: Refusal, announce: (refusal: Refusal) => void): never {
  announce(refusal)
  const error = toError(refusal)
  announced.add(error)
  throw error
}

/** Turns a refusal into an exception, on the way out to the app's code. */
export function orThrow<T>(result: T | Refusal): T {
  if (result instanceof Refusal) throw toError(result)
  return result
}

/** The way back. Any other error is a bug, and is thrown on. */
export function asRefusal(error: unknown): Refusal {
  if (error instanceof SanctumError) return new Refusal(error.reason, error.message, error)
  throw asError(error)
}

/** A callback may throw anything, and Express and Fastify take `next(undefined)` for "go on". */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error
    ? thrown
    : new Error('sanctum-ts: a callback threw something that is no Error', { cause: thrown })
}
