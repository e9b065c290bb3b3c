import { sameOwner } from '../stores/store.ts'
import { asError, asRefusal, orThrow, Refusal, SanctumError } from '../values/refusal.ts'
import { type Auth, Authenticated, credentialId, type Proof } from './auth.ts'
import type { Core } from './core.ts'
import { corsHeaders, preflight } from './cors.ts'
import { cookieCounts, identify } from './guard.ts'
import { unauthenticated } from './hints.ts'
import { type LoginOptions, login } from './login.ts'
import { abilityFault, ownerFault, type Policy, rateFault } from './policy.ts'
import { announce, render } from './render.ts'
import { type Answer, type Header, NO_STORE, type RequestView } from './request.ts'
import type { Router } from './routes/router.ts'
import { Visit } from './visit.ts'

interface Identity {
  takesCookie: boolean
  proof: Proof | Refusal
  auth?: Auth
}

/** One request from start to end: all that an adapter calls. */
export class Exchange {
  readonly visit: Visit
  readonly #router: Router
  /** The guard runs once, however many middlewares ask. */
  #identity: Identity | undefined
  #admitted: Auth | undefined

  constructor(core: Core & { router: Router }, view: RequestView) {
    this.visit = new Visit(core, view)
    this.#router = core.router
  }

  /**
   * Answers a preflight or a built-in route. Gives undefined, at once, for a request that is the app's. `path` is
   * counted from where the middleware is mounted.
   */
  serve(path = this.visit.path): Promise<Answer> | undefined {
    const early = preflight(this.visit)
    if (early) return Promise.resolve(early)
    const route = this.#router.match(this.visit.method, path)
    return route?.(this).then(
      (answer) => (answer instanceof Refusal ? this.refuse(answer) : answer),
      (error) => this.rescue(error),
    )
  }

  serves(path: string): boolean {
    return this.#router.match(this.visit.method, path) !== undefined
  }

  /** `enforcing` is false where a refusal would not stop the request. Later checks must not build on such a one. */
  async check(policy: Policy, enforcing = true): Promise<Auth | Refusal> {
    const { visit } = this
    try {
      let auth = policy.stacks ? this.#admitted : undefined
      if (!auth) {
        const takesCookie = cookieCounts(visit, policy.web)
        const known = this.#identity?.takesCookie === takesCookie ? this.#identity : undefined
        const identity = known ?? { takesCookie, proof: await identify(visit, takesCookie) }
        this.#identity = identity
        const { proof } = identity
        if (proof instanceof Refusal) return proof
        const fault = ownerFault(proof.owner.ownerType, policy)
        if (fault) return fault
        const writing = identity.auth ? undefined : proof.use()
        identity.auth ??= new Authenticated(visit.core, proof, () => this.#forget())
        if (writing) await writing
        auth = identity.auth
        if (enforcing) this.#admitted = auth
      }
      const { rateLimit } = policy
      return abilityFault(auth, policy) ?? (rateLimit && (await rateFault(visit.core, auth, rateLimit))) ?? auth
    } catch (error) {
      return this.#refusalFor(error)
    }
  }

  /** Looks the credential up again, and gives a refusal if it has been revoked since `check`. */
  async recheck(auth: Auth): Promise<Refusal | undefined> {
    const takesCookie = cookieCounts(this.visit, false)
    const proof = await identify(this.visit, takesCookie)
    if (proof instanceof Refusal) return proof
    const isSame = sameOwner(proof.owner, auth) && credentialId(proof.credential) === credentialId(auth.credential)
    return isSame ? undefined : unauthenticated(this.visit, takesCookie)
  }

  /** For optional authentication. A store that is down must not pass for a guest, so that one refusal is thrown. */
  async authenticate(policy: Policy): Promise<Auth | null> {
    const result = await this.check(policy, false)
    if (!(result instanceof Refusal)) return result
    if (result.reason === 'store_unavailable') throw new SanctumError(result)
    if (result.reason !== 'no_credentials') announce(this.visit, result)
    return null
  }

  async attempt(email: unknown, password: unknown): Promise<object | null> {
    const result = await this.visit.core.passwords.attempt(email, password, this.visit.address)
    if (!(result instanceof Refusal) || result.reason === 'throttled') return orThrow(result)
    announce(this.visit, result)
    return null
  }

  async login(user: object, options?: LoginOptions): Promise<void> {
    orThrow(await login(this.visit, user, options))
    this.#forget()
  }

  refuse(refusal: Refusal): Promise<Answer> {
    return render(this.visit, refusal).catch((error) => Promise.reject(asError(error)))
  }

  /** The answer to a SanctumError. Any other error is thrown on. */
  async rescue(error: unknown): Promise<Answer> {
    return this.refuse(this.#refusalFor(error))
  }

  /** What to add to the answer, whoever wrote it: CORS and cookies. */
  headers(): Header[] {
    const headers = corsHeaders(this.visit)
    const cookies = this.visit.cookieLines()
    for (const line of cookies) headers.push(['set-cookie', line])
    if (cookies.length > 0) headers.push(NO_STORE)
    return headers
  }

  #forget(): void {
    this.#identity = undefined
    this.#admitted = undefined
  }

  #refusalFor(error: unknown): Refusal {
    const refusal = asRefusal(error)
    // The client is told nothing of the cause, so the app has to be.
    if (refusal.reason === 'store_unavailable') this.visit.core.runtime.report(error)
    return refusal
  }
}
