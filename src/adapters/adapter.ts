// What all adapters have in common, so that they have one shape.
import type { AuthFor, OwnerType, SanctumTypes } from '../api.ts'
import type { Auth } from '../http/auth.ts'
import { mayNeedFormToken } from '../http/browser/csrf.ts'
import { formTokenOf } from '../http/browser/form-token.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import type { Answer } from '../http/request.ts'
import { type RateLimitOptions, type RouteRequirements, requirementsOf } from '../http/requirements.ts'
import type { Instance } from '../instance.ts'
import { Refusal } from '../values/refusal.ts'
import { makesMiddleware } from './arguments.ts'

export { type Actions, type AuthOptionsFor, actions } from './actions.ts'

/** Checks that go after `auth()`. Alone, they first do what `auth()` does. */
export interface Checks<T extends SanctumTypes, Middleware> {
  /** The token needs all of these. */
  abilities(...abilities: [T['ability'], ...T['ability'][]]): Middleware
  /** The token needs one of these. */
  ability(...abilities: [T['ability'], ...T['ability'][]]): Middleware
  /** Limits how often each token or session may call, across processes. */
  rateLimit(limit: RateLimitOptions<AuthFor<T, OwnerType<T>>>): Middleware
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
