import { asRefusal, orThrow, Refusal, SanctumError } from '../values/refusal.ts'
import { type Auth, Authenticated, type Proof } from './auth.ts'
import type { Core } from './core.ts'
import { corsHeaders, preflight } from './cors.ts'
import { cookieCounts, identify } from './guard.ts'
import { type LoginOptions, login } from './login.ts'
import { abilityFault, ownerFault, type Policy, rateFault } from './policy.ts'
import { announce, render } from './render.ts'
import { type Answer, type Header, NO_STORE, type RequestView } from './request.ts'
import type { Router } from './routes/router.ts'
import { Visit } from './visit.ts'

/** One request from start to end: all that an adapter calls. */
export class Exchange {
  readonly visit: Visit
  readonly #router: Router
  /** The guard runs once, however many middlewares ask. */
  #identity: { takesCookie: boolean; found: Proof | Refusal; auth?: Auth } | undefined
  #admitted: Auth | undefined

  constructor(core: Core, router: Router, view: RequestView) {
    this.visit = new Visit(core, view)
    this.#router = router
  }

  /** Answers a preflight or a built-in route. Gives undefined, at once, for a request that is the app's. */
  serve(): Promise<Answer> | undefined {
    const early = preflight(this.visit)
    if (early) return Promise.resolve(early)
    const route = this.#router.match(this.visit.method, this.visit.path)
    return route?.(this).then(
      (answer) => (answer instanceof Refusal ? this.refuse(answer) : answer),
      (error) => this.refuse(this.#refusalFor(error)),
    )
  }

  get isBuiltIn(): boolean {
    return this.#router.match(this.visit.method, this.visit.path) !== undefined
  }

  async check(policy: Policy): Promise<Auth | Refusal> {
    const { visit } = this
    try {
      let auth = policy.stacks ? this.#admitted : undefined
      if (!auth) {
        const takesCookie = cookieCounts(visit, policy.web)
        if (this.#identity?.takesCookie !== takesCookie)
          this.#identity = { takesCookie, found: await identify(visit, takesCookie) }
        const identity = this.#identity
        const { found } = identity
        if (found instanceof Refusal) return found
        const fault = ownerFault(found.owner.ownerType, policy)
        if (fault) return fault
        const writing = identity.auth ? undefined : found.use()
        identity.auth ??= new Authenticated(visit.core, found)
        if (writing) await writing
        auth = identity.auth
        this.#admitted = auth
      }
      return (
        abilityFault(auth, policy) ??
        (policy.rateLimit && (await rateFault(visit.core, auth, policy.rateLimit))) ??
        auth
      )
    } catch (error) {
      return this.#refusalFor(error)
    }
  }

  /** For optional authentication. A store that is down must not pass for a guest, so that one refusal is thrown. */
  async authenticate(policy: Policy): Promise<Auth | null> {
    const result = await this.check(policy)
    if (!(result instanceof Refusal)) return result
    if (result.reason === 'store_unavailable') throw new SanctumError(result)
    if (result.reason !== 'no_credentials') announce(this.visit, result)
    return null
  }

  async attempt(email: unknown, password: unknown): Promise<object | null> {
    const result = await this.visit.core.passwords.attempt(email, password, this.visit.address)
    if (!(result instanceof Refusal) || result.reason !== 'bad_credentials') return orThrow(result)
    announce(this.visit, result)
    return null
  }

  async login(user: object, options?: LoginOptions): Promise<void> {
    orThrow(await login(this.visit, user, options))
    this.#identity = undefined
    this.#admitted = undefined
  }

  refuse(refusal: Refusal): Promise<Answer> {
    return render(this.visit, refusal)
  }

  /** The answer to a SanctumError that the app's own code let through. */
  rescue(error: SanctumError): Promise<Answer> {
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

  #refusalFor(error: unknown): Refusal {
    const refusal = asRefusal(error)
    // The client is told nothing of the cause, so the app has to be.
    if (refusal.reason === 'store_unavailable') this.visit.core.runtime.report(error)
    return refusal
  }
}
