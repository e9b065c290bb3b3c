// One request from start to end: what an adapter calls. It keeps the request's state between calls.

import { instant } from '../owners/revocations.ts'
import { authentications, tracedAs } from '../runtime/tracing.ts'
import { announced, asError, asRefusal, orThrow, Refusal, raise } from '../values/refusal.ts'
import { type AnswerHeader, headersFor } from './answer-headers.ts'
import type { Auth } from './auth.ts'
import { admit, authorize, cookieCounts } from './authenticate.ts'
import { preflight } from './browser/cors.ts'
import { isForeignWrite } from './browser/pages.ts'
import type { Admitted } from './caller.ts'
import { Callers } from './callers.ts'
import { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'
import { announce, render } from './render.ts'
import type { AdapterRequest, Answer, Header } from './request.ts'
import type { RouteRequirements } from './requirements.ts'
import type { Attempt, RouteRequest } from './router.ts'

export class RequestPipeline implements RouteRequest {
  readonly context: RequestContext
  readonly began = instant()
  attempt: Attempt | undefined
  protected readonly instance: Instance
  protected readonly callers: Callers
  /** Whom a middleware has let through, for the checks that follow it. */
  #admitted: Admitted | undefined

  constructor(instance: Instance, request: AdapterRequest) {
    this.context = new RequestContext(instance, request)
    this.instance = instance
    this.callers = new Callers(instance, this.context)
  }

  /**
   * Answers a preflight or a built-in route. Gives undefined, at once, for a request that is the app's. `path` is
   * counted from where the middleware is mounted.
   */
  serve(path = this.context.path): Promise<Answer> | undefined {
    const early = preflight(this.context)
    if (early) return Promise.resolve(early)
    const route = this.instance.router.match(this.context.method, path)
    return route?.(this).then(
      (answer) => (answer instanceof Refusal ? this.refuse(answer) : answer),
      (error) => this.rescue(error),
    )
  }

  serves(path: string): boolean {
    return this.instance.router.match(this.context.method, path) !== undefined
  }

  /** The steps of authenticate.ts. `isOptional` where a refusal will not stop the request, so no later check builds on it. */
  check(requirements: RouteRequirements, isOptional = false): Promise<Auth | Refusal> {
    return authentications.isHeard()
      ? authentications.trace({ method: this.context.method }, () => this.#check(requirements, isOptional), tracedAs)
      : this.#check(requirements, isOptional)
  }

  async #check(requirements: RouteRequirements, isOptional: boolean): Promise<Auth | Refusal> {
    const { context, instance } = this
    try {
      // `abilities()` and `rateLimit()` after `auth()` go on with the owner whom that let in, and need only step 4.
      let caller = requirements.reusesAdmitted ? this.#admitted : undefined
      if (!caller) {
        let found = await this.callers.find(cookieCounts(context, requirements))
        if (!(found instanceof Refusal) && !requirements.owners.includes(found.verified.owner.ownerType))
          found = await this.callers.findAmong(requirements.owners, found)
        const admitted = found instanceof Refusal ? found : admit(instance, found, requirements, this)
        if (admitted instanceof Refusal) return admitted
        caller = admitted
        if (caller.use) await caller.use
        if (!isOptional) this.#admitted = caller
      }
      const verdict = authorize(instance, context, caller, requirements)
      return (verdict && (await verdict)) ?? caller.auth
    } catch (error) {
      return this.#refusalFor(error)
    }
  }

  /** For optional authentication. A store that is down must not pass for a guest, so that one refusal is thrown. */
  async checkOptionally(requirements: RouteRequirements): Promise<Auth | Refusal> {
    const result = await this.check(requirements, true)
    if (!(result instanceof Refusal) || result.reason === 'store_unavailable') return orThrow<Auth>(result)
    if (result.reason !== 'no_credentials') this.announce(result)
    return result
  }

  get caller(): RouteRequest['caller'] {
    return this.callers.latest
  }

  requireCookies(): void {}

  afterLogout(): void {
    this.callers.forget()
    this.#admitted = undefined
  }

  async afterLogin(): Promise<void> {
    this.afterLogout()
  }

  /** The value for a form's `_token`. A first visit gets its cookies. */
  async csrfToken(): Promise<string> {
    this.context.isPersonal = true
    // A guest's cookies would replace a session that the browser has held back.
    if (isForeignWrite(this.context)) return ''
    return this.instance.sessionSystems.requireLogins().ensureCookies(this.context, 'form')
  }

  /** Fires `refused` for a refusal that the app will show in its own way. `refuse` does so by itself. */
  announce(refusal: Refusal): void {
    announce(this.instance, this.context, refusal)
  }

  /** For a call that has no other way to say no. */
  orThrow<T>(result: T | Refusal): T {
    return result instanceof Refusal ? raise(result, (refusal) => this.announce(refusal)) : result
  }

  refuse(refusal: Refusal): Promise<Answer> {
    this.announce(refusal)
    return this.#render(refusal)
  }

  /** The answer to a SanctumError. Any other error is thrown on. */
  async rescue(error: unknown): Promise<Answer> {
    const refusal = this.#refusalFor(error)
    return announced.has(error as object) ? this.#render(refusal) : this.refuse(refusal)
  }

  /** What to add to the answer, given the headers that it has so far. `isDraft` where the app's code may yet go on. */
  headers(header: AnswerHeader, isDraft = false): Header[] {
    if (!isDraft) this.beginAnswer()
    return headersFor(this.context, header)
  }

  /** From now on, each check reads the store. */
  beginAnswer(): void {
    this.context.hasAnswered = true
  }

  #render(refusal: Refusal): Promise<Answer> {
    return render(this.instance, this.context, refusal).catch((error) => Promise.reject(asError(error)))
  }

  #refusalFor(error: unknown): Refusal {
    const refusal = asRefusal(error)
    // The client is told nothing of the cause, so the app has to be.
    if (refusal.reason === 'store_unavailable') this.instance.runtime.report(error)
    return refusal
  }
}
