// One request from start to end: all that an adapter calls. It keeps the request's state between calls.

import { sameOwner } from '../contracts/records.ts'
import type { Fields } from '../owners/hiding.ts'
import { asError, asRefusal, orThrow, Refusal } from '../values/refusal.ts'
import { type AnswerHeader, headersFor } from './answer-headers.ts'
import { type Auth, credentialId } from './auth.ts'
import { admit, authorize, type Caller, cookieCounts, identify, isSession } from './authenticate.ts'
import { preflight } from './browser/cors.ts'
import { unauthenticated } from './browser/hints.ts'
import { isForeignWrite } from './browser/pages.ts'
import { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'
import { attempt, checkLoginCsrf, type LoginOptions, loginWithInput, rememberBrowser, startSession } from './login.ts'
import { announce, render } from './render.ts'
import type { AdapterRequest, Answer, Header } from './request.ts'
import { type RouteRequirements, requirementsOf } from './requirements.ts'
import type { RouteRequest } from './router.ts'

type Admitted = Caller & { auth: Auth }

export class RequestPipeline implements RouteRequest {
  readonly context: RequestContext
  readonly #instance: Instance
  /** The result of the last look-up. */
  #caller: Caller | undefined
  /** Whom a middleware has let through, for the checks that follow it. */
  #admitted: Admitted | undefined
  /** The hashes that `attempt` checked in this request. An ORM may give the same user object to other requests too. */
  #provenHashes: Map<object, string> | undefined

  constructor(instance: Instance, request: AdapterRequest) {
    this.context = new RequestContext(instance, request)
    this.#instance = instance
  }

  /**
   * Answers a preflight or a built-in route. Gives undefined, at once, for a request that is the app's. `path` is
   * counted from where the middleware is mounted.
   */
  serve(path = this.context.path): Promise<Answer> | undefined {
    const early = preflight(this.context)
    if (early) return Promise.resolve(early)
    const route = this.#instance.router.match(this.context.method, path)
    return route?.(this).then(
      (answer) => (answer instanceof Refusal ? this.refuse(answer) : answer),
      (error) => this.rescue(error),
    )
  }

  serves(path: string): boolean {
    return this.#instance.router.match(this.context.method, path) !== undefined
  }

  /** The steps of authenticate.ts. `isOptional` where a refusal will not stop the request, so no later check builds on it. */
  async check(requirements: RouteRequirements, isOptional = false): Promise<Auth | Refusal> {
    const { context } = this
    const instance = this.#instance
    try {
      // `abilities()` and `rateLimit()` after `auth()` go on with the owner whom that let in, and need only step 4.
      let admitted = requirements.reusesAdmitted ? this.#admitted : undefined
      if (!admitted) {
        const counts = cookieCounts(context, requirements)
        let caller = this.#caller
        if (caller?.cookieCounts !== counts) {
          const verified = await identify(instance, context, counts)
          if (verified instanceof Refusal) return verified
          caller = this.#caller = { verified, cookieCounts: counts, onLogout: () => this.forgetCaller() }
        }
        const auth = await admit(instance, caller, requirements)
        if (auth instanceof Refusal) return auth
        admitted = { ...caller, auth }
        if (!isOptional) this.#admitted = admitted
      }
      return (await authorize(instance, context, admitted, requirements)) ?? admitted.auth
    } catch (error) {
      return this.#refusalFor(error)
    }
  }

  /** For optional authentication. A store that is down must not pass for a guest, so that one refusal is thrown. */
  async checkOptionally(requirements: RouteRequirements): Promise<Auth | Refusal> {
    const result = await this.check(requirements, true)
    if (!(result instanceof Refusal) || result.reason === 'store_unavailable') return orThrow<Auth>(result)
    if (result.reason !== 'no_credentials') announce(this.#instance, this.context, result)
    return result
  }

  /** Looks the credential up once more, for a route that must not finish if it was revoked meanwhile. */
  async recheck(auth: Auth): Promise<Refusal | undefined> {
    const counts = this.#caller?.cookieCounts ?? false
    const now = await identify(this.#instance, this.context, counts)
    if (now instanceof Refusal) return now
    const isSame = sameOwner(now.owner, auth) && credentialId(now.credential) === credentialId(auth.credential)
    return isSame ? undefined : unauthenticated(this.context, counts)
  }

  /**
   * The password check alone, for a login route of the app's. A `revokeAll` between this and `login` does not stop the
   * login, since the route itself may call it there to log out all other devices.
   */
  async attempt(login: unknown, password: unknown): Promise<object | Refusal> {
    const proven = await attempt(this.#instance, this.context, login, password)
    if (proven instanceof Refusal) return proven
    this.#provenHashes ??= new Map()
    this.#provenHashes.set(proven.user, proven.hash)
    await rememberBrowser(this.#instance, this.context, login, proven)
    return proven.user
  }

  async login(user: object, options?: LoginOptions): Promise<Refusal | undefined> {
    const refusal =
      (await checkLoginCsrf(this.#instance, this.context)) ??
      (await startSession(this.#instance, this.context, user, options, this.#takeProvenHash(user)))
    if (!refusal) this.forgetCaller()
    return refusal
  }

  /** The handler of `POST /login`. */
  async loginWithPassword(readInput: () => Fields | Refusal | Promise<Fields | Refusal>): Promise<object | Refusal> {
    const input = (await checkLoginCsrf(this.#instance, this.context)) ?? (await readInput())
    const user = input instanceof Refusal ? input : await loginWithInput(this.#instance, this.context, input)
    if (!(user instanceof Refusal)) this.forgetCaller()
    return user
  }

  async confirm(): Promise<Refusal | undefined> {
    const anySession = requirementsOf(this.#instance, { web: true, owners: this.#instance.owners.types })
    const auth = await this.check({ ...anySession, sessionOnly: true }, true)
    if (auth instanceof Refusal) return auth
    const verified = this.#caller?.verified
    return verified && isSession(verified) ? verified.confirm() : unauthenticated(this.context, true)
  }

  /** Whether the session that `check` found has logged in or confirmed since this time. */
  async isConfirmedSince(time: number): Promise<boolean> {
    const verified = this.#caller?.verified
    return verified !== undefined && isSession(verified) && verified.isConfirmedSince(time)
  }

  /** The value for a form's `_token`. A first visit gets its cookies. */
  async csrfToken(): Promise<string> {
    this.context.isPersonal = true
    // A guest's cookies would replace a session that the browser has held back.
    if (isForeignWrite(this.context)) return ''
    return this.#instance.sessionSystems.requireLogins().ensureCookies(this.context, 'form')
  }

  /** Fires `refused` for a refusal that the app will show in its own way. `refuse` does so by itself. */
  announce(refusal: Refusal): void {
    announce(this.#instance, this.context, refusal)
  }

  refuse(refusal: Refusal): Promise<Answer> {
    return render(this.#instance, this.context, refusal).catch((error) => Promise.reject(asError(error)))
  }

  /** The answer to a SanctumError. Any other error is thrown on. */
  async rescue(error: unknown): Promise<Answer> {
    return this.refuse(this.#refusalFor(error))
  }

  /** What to add to the answer, given the headers that it has so far. */
  headers(header: AnswerHeader): Header[] {
    return headersFor(this.context, header)
  }

  /**
   * The hash that `attempt` checked for this user. It is ignored for `auth.user`: a route that logs the current user in
   * again has changed the password, and the session must be tied to the new one.
   */
  #takeProvenHash(user: object): string | undefined {
    const outsideRequests = this.#instance.passwords.takeProvenHash(user)
    const hash = this.#provenHashes?.get(user) ?? outsideRequests
    this.#provenHashes?.delete(user)
    return user === this.#caller?.auth?.user ? undefined : hash
  }

  /** After a login or a logout. */
  protected forgetCaller(): void {
    this.#caller = undefined
    this.#admitted = undefined
  }

  #refusalFor(error: unknown): Refusal {
    const refusal = asRefusal(error)
    // The client is told nothing of the cause, so the app has to be.
    if (refusal.reason === 'store_unavailable') this.#instance.runtime.report(error)
    return refusal
  }
}
