// What all adapters have in common, so that they have one shape.
import type { AuthFor, OwnerOf, OwnerType, SanctumTypes } from '../api.ts'
import type { Auth } from '../http/auth.ts'
import { mayNeedFormToken } from '../http/browser/csrf.ts'
import { formTokenOf } from '../http/browser/form-token.ts'
import type { LoginOptions } from '../http/login.ts'
import type { RefusalBody } from '../http/options.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import { refusalBody } from '../http/render.ts'
import type { Answer } from '../http/request.ts'
import {
  type AuthOptions,
  type RateLimitOptions,
  type RouteRequirements,
  requirementsOf,
} from '../http/requirements.ts'
import type { Instance } from '../instance.ts'
import { fromFields } from '../routes/body.ts'
import { strict } from '../values/option.ts'
import { orThrow, Refusal } from '../values/refusal.ts'
import { makesMiddleware } from './arguments.ts'

/** The options of a route, with the instance's types. */
export type AuthOptionsFor<T extends SanctumTypes, Type extends string> = AuthOptions<
  T['ability'],
  Type,
  AuthFor<T, NoInfer<Type>>
>

/** Who made a request, or why no one did. */
export type CheckResult<Auth> = { auth: Auth; refusal: null } | { auth: null; refusal: RefusalBody }

/** Who has logged in, or why no one has. */
export type LoginResult<User> = { user: User; refusal: null } | { user: null; refusal: RefusalBody }

/** `email` (or the provider's `loginField`), `password` and `remember`. */
export type LoginFields = FormData | URLSearchParams | Record<string, unknown>

/** What a route's own code can ask for. `Context` is the framework's request. */
export interface Actions<T extends SanctumTypes, Context> {
  /** Who made the request, or null: for optional authentication and WebSocket upgrades. Throws if the store is down. */
  authenticate<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    options?: AuthOptionsFor<T, Type>,
  ): Promise<AuthFor<T, Type> | null>
  /** As `authenticate`, and also says why there is no user. A missing CSRF header then does not look like a logout. */
  check<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    options?: AuthOptionsFor<T, Type>,
  ): Promise<CheckResult<AuthFor<T, Type>>>
  /** The throttled password check, counted for this client's address. Throws a SanctumError when throttled. */
  attempt(context: Context, login: unknown, password: unknown): Promise<T['user'] | null>
  /** Starts a session from the app's own route. Throws a SanctumError if an unsafe request has no CSRF proof. */
  login<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    user: OwnerOf<T, NoInfer<Type>>,
    options?: LoginOptions<Type>,
  ): Promise<void>
  /**
   * All that `POST /login` does, for a form of your own. A wrong password, a throttled login and a forged one give a
   * `refusal` that the page can show. Throws if the store is down.
   */
  loginWithPassword(context: Context, fields: LoginFields): Promise<LoginResult<T['user']>>
  /** The value for a form's hidden `_token` field. On a first visit it sets the cookies too. */
  csrfToken(context: Context): Promise<string>
  /**
   * Lets this session pass `auth({ confirmed })`, as a fresh password does. Call it once your own second factor has
   * passed. Throws a SanctumError if the request has no session.
   */
  confirm(context: Context): Promise<void>
}

/** Checks that go after `auth()`. Alone, they first do what `auth()` does. */
export interface Checks<T extends SanctumTypes, Middleware> {
  /** The token needs all of these. */
  abilities(...abilities: [T['ability'], ...T['ability'][]]): Middleware
  /** The token needs one of these. */
  ability(...abilities: [T['ability'], ...T['ability'][]]): Middleware
  /** Limits how often each token or session may call, across processes. */
  rateLimit(limit: RateLimitOptions<AuthFor<T, OwnerType<T>>>): Middleware
}

/** `setsCookies` tells `pipelineOf` that the action is useless unless our headers will reach the answer. */
export function actions<T extends SanctumTypes, Context>(
  instance: Instance,
  pipelineOf: (context: Context, setsCookies: boolean) => RequestPipeline,
): Actions<T, Context> {
  const usersAlone = requirementsOf(instance, {})
  const bodyOf = (refusal: Refusal): RefusalBody => ({
    status: refusal.status,
    ...refusalBody(refusal, instance.settings.debug),
  })

  async function check(context: Context, options?: unknown): Promise<CheckResult<Auth>> {
    const result = await pipelineOf(context, false).checkOptionally(
      options ? requirementsOf(instance, options) : usersAlone,
    )
    return result instanceof Refusal ? { auth: null, refusal: bodyOf(result) } : { auth: result, refusal: null }
  }

  const untyped: Actions<SanctumTypes, Context> = {
    check: check as Actions<SanctumTypes, Context>['check'],
    async authenticate(context, options) {
      return (await untyped.check(context, options)).auth
    },
    async attempt(context, login, password) {
      const pipeline = pipelineOf(context, false)
      const result = await pipeline.attempt(login, password)
      if (!(result instanceof Refusal)) return result
      pipeline.announce(result)
      return result.reason === 'throttled' ? orThrow<null>(result) : null
    },
    async login(context, user, options) {
      orThrow(await pipelineOf(context, true).login(user, options))
    },
    async loginWithPassword(context, fields) {
      const pipeline = pipelineOf(context, true)
      const input = Symbol.iterator in Object(fields) ? fromFields(fields as FormData) : { ...fields }
      pipeline.context.readFields = input
      const result = await pipeline.loginWithPassword(() => input)
      if (!(result instanceof Refusal)) return { user: result, refusal: null }
      pipeline.announce(result)
      return { user: null, refusal: bodyOf(result) }
    },
    async csrfToken(context) {
      return pipelineOf(context, true).csrfToken()
    },
    async confirm(context) {
      orThrow(await pipelineOf(context, false).confirm())
    },
  }
  // Inside, an owner is any object. `T` is for the app's side of each call.
  return strict(untyped) as unknown as Actions<T, Context>
}

/** The step of every guarded route: it goes on with `admit`, or the refusal's answer goes to `refuse`. */
export function admitOrRefuse<Result>(
  pipeline: RequestPipeline,
  requirements: RouteRequirements,
  admit: (auth: Auth) => Result | Promise<Result>,
  refuse: (answer: Answer, refusal: Refusal) => Result,
): Promise<Result> {
  return pipeline
    .check(requirements)
    .then((result) =>
      result instanceof Refusal ? pipeline.refuse(result).then((answer) => refuse(answer, result)) : admit(result),
    )
}

/**
 * Runs a handler that reads its own body. It may use a form up before it calls `login`, and no parser keeps the fields
 * for us, so `_token` is noted first.
 */
export function afterFormToken<Result>(
  { context }: RequestPipeline,
  handle: () => Result | Promise<Result>,
): Result | Promise<Result> {
  if (context.readFields || !mayNeedFormToken(context)) return handle()
  return formTokenOf(context).then((token) => {
    context.readFields = { _token: token ?? '' }
    return handle()
  })
}

export function checks<T extends SanctumTypes, Middleware>(
  instance: Instance,
  enforce: (requirements: RouteRequirements) => Middleware,
): Checks<T, Middleware> & { auth(options?: unknown): Middleware } {
  const afterAuth = (options: unknown): Middleware => enforce(requirementsOf(instance, options, true))
  return {
    auth: makesMiddleware('auth', 1, (options) => enforce(requirementsOf(instance, options))),
    abilities: makesMiddleware('abilities', Infinity, (...abilities) => afterAuth({ abilities })),
    ability: makesMiddleware('ability', Infinity, (...ability) => afterAuth({ ability })),
    rateLimit: makesMiddleware('rateLimit', 1, (rateLimit) => afterAuth({ rateLimit })),
  }
}
