// The pipeline for hosts that render pages: Next.js, SvelteKit and h3. Their own code writes the answer, so cookies go
// into their jar as soon as they are set. And one request asks who the user is many times, also after a login.

import type { AnswerHeader } from '../../http/answer-headers.ts'
import type { Auth } from '../../http/auth.ts'
import type { OutgoingCookie } from '../../http/browser/cookies.ts'
import { isNavigation } from '../../http/browser/hints.ts'
import { isForeignWrite, isFormAction, isForOwnPage } from '../../http/browser/pages.ts'
import { RequestPipeline } from '../../http/pipeline.ts'
import type { AdapterRequest, Answer, Header } from '../../http/request.ts'
import type { RouteRequirements } from '../../http/requirements.ts'
import type { Instance } from '../../instance.ts'
import type { Refusal } from '../../values/refusal.ts'
import { asSubRequest } from './sub-request.ts'

/** Puts a cookie on the answer that the host will write. */
export type Jar = (cookie: Omit<OutgoingCookie, 'isOptional'>) => void

export interface Host {
  /** Undefined where cookies can no longer be set, as in a server component. */
  jar: Jar | undefined
  /** Whether the code that asks may be a page's, so that `web` is the default. */
  mayBePage?: boolean
  /** Whether a page is being rendered. Default: for a browser that loads one. */
  isRender?: boolean
  /** The request whose own code made this one, in the same process. */
  outer?: JarPipeline
}

export class JarPipeline extends RequestPipeline {
  /** For a host that keeps the user where pages read it. */
  listener: { onForget(): void; onLogin(): Promise<unknown> } | undefined
  readonly #host: Host
  readonly #inJar = new Set<OutgoingCookie>()

  constructor(instance: Instance, request: AdapterRequest, host: Host) {
    super(instance, host.outer ? asSubRequest(request, host.outer.context) : request)
    this.#host = host
    this.callers.isRender = host.isRender || (this.context.isSafe && isNavigation(this.context))
  }

  /** The default of the `web` option, for the actions. */
  get isWeb(): boolean {
    return this.#host.mayBePage === true && isForOwnPage(this.context)
  }

  /** A page may have the path of a built-in route, as a login page does. Its form is then still the app's. */
  override serve(path?: string): Promise<Answer> | undefined {
    return this.#host.mayBePage && isFormAction(this.context) ? undefined : super.serve(path)
  }

  override async check(given: RouteRequirements, isOptional = false): Promise<Auth | Refusal> {
    const { outer } = this.#host
    const result = await super.check(outer && isForOwnPage(outer.context) ? { ...given, web: true } : given, isOptional)
    if (this.context.isPersonal) outer?.markPersonal()
    if (this.caller) this.#passRenewalsOn()
    return result
  }

  override async afterLogin(): Promise<void> {
    await super.afterLogin()
    this.context.continueAsLoggedIn()
    await this.listener?.onLogin()
  }

  override async csrfToken(): Promise<string> {
    this.markPersonal()
    if (this.#answersForeignWrite) return ''
    const token = await super.csrfToken()
    if (!this.#host.jar && !(await this.#belongsToSentCookie(token))) this.requireCookies()
    return token
  }

  /** The answer to a sub-request never reaches the browser. The cookies that must have gone to the outer request. */
  override headers(header: AnswerHeader, isDraft = false): Header[] {
    const headers = super.headers(header, isDraft)
    return this.#host.outer ? headers.filter(([name]) => name !== 'set-cookie') : headers
  }

  /** Optional cookies stay out, since no one knows yet whether a shared cache may keep the answer. */
  fillJar(): void {
    const { jar, outer } = this.#host
    for (const cookie of this.context.outgoingCookies) {
      const { isOptional, ...required } = cookie
      if (isOptional || this.#inJar.has(cookie)) continue
      this.#inJar.add(cookie)
      if (outer) outer.context.setCookie(cookie)
      else jar?.(required)
    }
    outer?.fillJar()
  }

  /** What a sub-request learned from the cookie ends up in the outer request's page. */
  private markPersonal(): void {
    this.context.isPersonal = true
    this.#host.outer?.markPersonal()
  }

  override afterLogout(): void {
    super.afterLogout()
    this.listener?.onForget()
    this.fillJar()
    this.#host.outer?.afterLogout()
  }

  get #answersForeignWrite(): boolean {
    const { outer } = this.#host
    return outer ? outer.#answersForeignWrite : isForeignWrite(this.context)
  }

  async #belongsToSentCookie(token: string): Promise<boolean> {
    const sent = await this.instance.sessionSystems.requireLogins().findCsrfToken(this.context)
    return sent?.isInField(token) === true
  }

  /** A sub-request that the app gave other cookies is someone else's, and so are its renewals. */
  #passRenewalsOn(): void {
    const { outer } = this.#host
    if (!outer || outer.context.header('cookie') !== this.context.header('cookie')) return
    for (const cookie of this.context.outgoingCookies) outer.context.setCookie(cookie)
    outer.#passRenewalsOn()
  }

  override requireCookies(): void {
    if (this.#host.jar) return
    throw new TypeError(
      'sanctum-ts: this call sets a cookie, which Next.js does not allow during a render. Make it in a Server Action, a route handler or the proxy.',
    )
  }
}
