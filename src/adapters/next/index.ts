import type { AuthFor, OwnerOf, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { ThrottleOptions } from '../../http/guest-limit.ts'
import type { ImpersonateOptions } from '../../http/login/impersonation.ts'
import type { LoginOptions, LoginOutcome } from '../../http/login/own-route.ts'
import type { CheckResult, LoginResult } from '../../http/render.ts'
import type { AdapterRequest } from '../../http/request.ts'
import { loadHashersWith } from '../../passwords/hashing.ts'
import type { Actions, AuthOptionsFor, LoginFields } from '../actions.ts'
import { handlerIn, instanceFor } from '../arguments.ts'
import { finish, guarded, jarActions, type Step } from '../cookie-jar/guard.ts'
import { type Host, JarPipeline } from '../cookie-jar/pipeline.ts'
import { notFound, serveOr, viewOf } from '../fetch-view.ts'
import { asProxied, passOn, pathInApp } from './proxy.ts'
import { addressOf, currentRequest, jarOf, nextHeaders } from './request.ts'

type Reply = Response | Promise<Response>
type Handler<In, Rest extends unknown[]> = (request: In, ...rest: Rest) => Promise<Response>

/** The actions for server components and Server Actions, which have no request to pass. */
interface CurrentActions<T extends SanctumTypes> {
  /** Who made the request, or null. A render looks the user up once. In a Server Action the CSRF check applies. */
  authenticate<Type extends OwnerType<T> = T['userType']>(
    options?: AuthOptionsFor<T, Type>,
  ): Promise<AuthFor<T, Type> | null>
  /** As `authenticate`, and also says why there is no user. */
  check<Type extends OwnerType<T> = T['userType']>(
    options?: AuthOptionsFor<T, Type>,
  ): Promise<CheckResult<AuthFor<T, Type>>>
  /** The throttled password check. Throws a SanctumError when throttled. */
  attempt(login: unknown, password: unknown): Promise<T['user'] | null>
  /** As `attempt`, and gives the refusal. */
  tryPassword(login: unknown, password: unknown): Promise<LoginResult<T['user']>>
  /** Starts a session, or a challenge, from a Server Action. Throws a SanctumError if the request is forged. */
  login<Type extends OwnerType<T> = T['userType']>(
    user: OwnerOf<T, NoInfer<Type>>,
    options?: LoginOptions<Type>,
  ): Promise<LoginOutcome>
  /** Logs in from a form's fields. A wrong password, a throttled login and a forged one give a `refusal` to show. */
  loginWithPassword(fields: LoginFields): Promise<LoginResult<T['user']> & { twoFactor?: true }>
  /** Finishes a challenge from a form's `code` or `recovery_code`. */
  loginWithSecondFactor(fields: LoginFields): Promise<LoginResult<T['user']>>
  /** The `_token` for a form that posts to a route handler. A render cannot set the cookies of a first visit, and throws. */
  csrfToken(): Promise<string>
  /** Lets this session pass the `confirmed` option, on your word. */
  confirm(): Promise<void>
  /** Checks the current owner's password, and throws unless it is right. The session is then confirmed. */
  confirmPassword(password: unknown): Promise<true>
  /** Stores a new password, keeps this browser logged in, and ends the owner's other sessions. */
  changePassword(password: string): Promise<void>
  /** Makes this browser act as `user` for a short time. */
  impersonate<Type extends OwnerType<T> = T['userType']>(
    user: OwnerOf<T, NoInfer<Type>>,
    options?: ImpersonateOptions<Type>,
  ): Promise<void>
  /** Gives the browser its own session back. */
  stopImpersonating(): Promise<void>
  /** Counts one call for the client's address, or for `key`, and throws over the limit. */
  throttle(options: ThrottleOptions): Promise<void>
}

/** The wrappers for route handlers and the proxy. */
interface Wrappers<T extends SanctumTypes> {
  /** Guards a route handler. It refuses the request, or passes `auth` as the handler's second argument. */
  auth<In extends Request = Request, Rest extends unknown[] = []>(
    handler: (request: In, auth: AuthFor<T>, ...rest: Rest) => Reply,
  ): Handler<In, Rest>
  /** The same, with what the route asks of the request. */
  auth<Type extends OwnerType<T> = T['userType'], In extends Request = Request, Rest extends unknown[] = []>(
    options: AuthOptionsFor<T, Type>,
    handler: (request: In, auth: AuthFor<T, Type>, ...rest: Rest) => Reply,
  ): Handler<In, Rest>
  /** Wraps a route handler in CORS and the built-in routes, and refuses no one. Without a handler, other paths get a 404. */
  middleware<In extends Request = Request, Rest extends unknown[] = []>(
    handler?: (request: In, ...rest: Rest) => Reply,
  ): Handler<In, Rest>
  /**
   * For `proxy.ts`. It serves CORS and the built-in routes. Other requests go to the handler, and on to the app unless
   * the handler answers.
   *
   * @example
   * export const proxy = guard.proxy()
   */
  proxy<In extends Request = Request, Rest extends unknown[] = []>(
    // biome-ignore lint/suspicious/noConfusingVoidType: a handler with no `return` at all is welcome
    handler?: (request: In, ...rest: Rest) => Response | void | Promise<Response | undefined | void>,
  ): Handler<In, Rest>
}

/** What `sanctumNext` gives. Its actions take the request first where there is one: in a route handler and in the proxy. */
export type NextGuard<T extends SanctumTypes> = Actions<T, Request> & CurrentActions<T> & Wrappers<T>

type Loose<Result> = (request: Request, ...rest: unknown[]) => Result

const routeView = (request: Request): AdapterRequest => viewOf(request, request, () => addressOf(request.headers))

/**
 * For the App Router of Next.js, on the Node.js runtime.
 *
 * @example
 * export const guard = sanctumNext(sanctum)
 * const auth = await guard.authenticate()
 */
export function sanctumNext<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): NextGuard<T> {
  const instance = instanceFor('sanctumNext', sanctum, extra)
  // Next.js knows that these two are native. It leaves them out of the bundle, and ships them once it sees the import.
  loadHashersWith({
    '@node-rs/argon2': () => import('@node-rs/argon2'),
    '@node-rs/bcrypt': () => import('@node-rs/bcrypt'),
  })

  /** By the Request, or by what `cookies()` gave. That is one object for an action, and another for each render. */
  const pipelines = new WeakMap<object, JarPipeline>()

  function keep(key: object, request: AdapterRequest, host: Host): JarPipeline {
    const pipeline = pipelines.get(key) ?? new JarPipeline(instance, request, host)
    pipelines.set(key, pipeline)
    return pipeline
  }

  async function pipelineOf(request: Request | undefined): Promise<JarPipeline> {
    const known = request && pipelines.get(request)
    if (known) return known
    const next = await nextHeaders()
    const cookies = await next.cookies()
    const jar = jarOf(cookies)
    if (request) return keep(request, routeView(request), { jar })
    const headers = await next.headers()
    return (
      pipelines.get(cookies) ??
      keep(cookies, currentRequest(headers, cookies), { jar, mayBePage: true, isRender: !jar })
    )
  }

  function wrap(step: Step<Request, Response>): Loose<Promise<Response>> {
    return async (request, ...rest) => {
      // A test may call the handler outside Next.js. The response carries the cookies then, as it does anyway.
      const pipeline = await pipelineOf(request).catch(() => keep(request, routeView(request), { jar() {} }))
      return finish(pipeline, await serveOr(pipeline, () => step(pipeline, request, rest)))
    }
  }

  const wrappers = {
    auth: (...args: unknown[]) => wrap(guarded(instance, args)),
    middleware(...args: unknown[]) {
      const handler = args.length > 0 ? handlerIn<Loose<Reply>>('middleware', args) : notFound
      return wrap((_, request, rest) => handler(request, ...rest))
    },
    proxy(...args: unknown[]): Loose<Promise<Response>> {
      const handler = args.length > 0 ? handlerIn<Loose<Reply | undefined>>('proxy', args) : undefined
      return async (request, ...rest) => {
        const pipeline = keep(request, asProxied(routeView(request), request.headers), { jar() {}, mayBePage: true })
        return passOn(pipeline, await serveOr(pipeline, () => handler?.(request, ...rest), pathInApp(request)))
      }
    },
  }

  const withRequest = Object.entries(jarActions<T, Request | undefined>(instance, pipelineOf))
  const withOrWithout = withRequest.map(([name, action]) => [
    name,
    (...args: unknown[]) => (args[0] instanceof Request ? action(...args) : action(undefined, ...args)),
  ])
  return { ...Object.fromEntries(withOrWithout), ...wrappers }
}
