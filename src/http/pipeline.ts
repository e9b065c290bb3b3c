import type { Router } from '../routes/router.ts'
import { sameOwner } from '../stores/store.ts'
import { asError, asRefusal, orThrow, Refusal } from '../values/refusal.ts'
import { type Auth, credentialId } from './auth.ts'
import { cookieCounts, identify } from './authenticate.ts'
import { corsHeaders, preflight } from './browser/cors.ts'
import { unauthenticated } from './browser/hints.ts'
import { RequestContext } from './context.ts'
import type { Core } from './core.ts'
import { type LoginOptions, login } from './login.ts'
import { announce, render } from './render.ts'
import { type AdapterRequest, type Answer, type Header, NO_STORE } from './request.ts'
import { abilityFault, admit, ownerFault, type RouteRequirements, rateFault } from './requirements.ts'

/** One request from start to end: all that an adapter calls. */
export class RequestPipeline {
  readonly visit: RequestContext
  readonly #router: Router
  /** A credential is looked up once, however many middlewares ask. */
  #identity: { takesCookie: boolean; auth: Auth } | undefined
  #admitted: Auth | undefined

  constructor(core: Core & { router: Router }, view: AdapterRequest) {
    this.visit = new RequestContext(core, view)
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
  async check(policy: RouteRequirements, enforcing = true): Promise<Auth | Refusal> {
    try {
      const auth = (policy.reusesAdmitted && this.#admitted) || (await this.#admit(policy))
      if (auth instanceof Refusal) return auth
      if (enforcing) this.#admitted = auth
      const { rateLimit } = policy
      return abilityFault(auth, policy) ?? (rateLimit && (await rateFault(this.visit.core, auth, rateLimit))) ?? auth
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
  async authenticate(policy: RouteRequirements): Promise<Auth | null> {
    const result = await this.check(policy, false)
    if (!(result instanceof Refusal)) return result
    if (result.reason === 'store_unavailable') return orThrow<never>(result)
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

  async #admit(policy: RouteRequirements): Promise<Auth | Refusal> {
    const takesCookie = cookieCounts(this.visit, policy.web)
    if (this.#identity?.takesCookie === takesCookie) {
      const { auth } = this.#identity
      return ownerFault(auth.ownerType, policy) ?? auth
    }
    const proof = await identify(this.visit, takesCookie)
    const auth = proof instanceof Refusal ? proof : await admit(this.visit.core, proof, policy, () => this.#forget())
    if (!(auth instanceof Refusal)) this.#identity = { takesCookie, auth }
    return auth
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
