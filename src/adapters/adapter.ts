// What all adapters have in common, so that they have one shape.
import type { AuthFor, OwnerOf, OwnerType, SanctumTypes } from '../api.ts'
import type { LoginOptions } from '../http/login.ts'
import type { RequestPipeline } from '../http/pipeline.ts'
import {
  type AuthOptions,
  type RateLimitOptions,
  type RouteRequirements,
  requirementsOf,
} from '../http/requirements.ts'
import type { Instance } from '../instance.ts'

/** What a route's own code can ask for. `Context` is the framework's request. */
export interface Actions<T extends SanctumTypes, Context> {
  /** Who made the request, or null: for optional authentication and WebSocket upgrades. Throws if the store is down. */
  authenticate<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    options?: AuthOptions<T['ability'], Type>,
  ): Promise<AuthFor<T, Type> | null>
  /** The throttled password check, counted for this client's address. Throws a SanctumError when throttled. */
  attempt(context: Context, email: unknown, password: unknown): Promise<T['user'] | null>
  /** Starts a session from the app's own route. Throws a SanctumError if an unsafe request has no CSRF proof. */
  login<Type extends OwnerType<T> = T['userType']>(
    context: Context,
    user: OwnerOf<T, NoInfer<Type>>,
    options?: LoginOptions<Type>,
  ): Promise<void>
}

/** Checks that go after `auth()`. Alone, they first do what `auth()` does. */
export interface Checks<T extends SanctumTypes, Middleware> {
  /** The token needs all of these. */
  abilities(...abilities: [T['ability'], ...T['ability'][]]): Middleware
  /** The token needs one of these. */
  ability(...abilities: [T['ability'], ...T['ability'][]]): Middleware
  /** Limits how often each token or session may call, across processes. */
  rateLimit(limit: RateLimitOptions): Middleware
}

export function actions<T extends SanctumTypes, Context>(
  instance: Instance,
  pipelineOf: (context: Context, willLogIn: boolean) => RequestPipeline,
): Actions<T, Context> {
  const usersAlone = requirementsOf(instance, {})
  return {
    authenticate: async (context, options) =>
      pipelineOf(context, false).authenticate(options ? requirementsOf(instance, options) : usersAlone) as never,
    attempt: async (context, email, password) => pipelineOf(context, false).attempt(email, password),
    login: async (context, user, options) => pipelineOf(context, true).login(user, options),
  }
}

export function checks<T extends SanctumTypes, Middleware>(
  instance: Instance,
  enforce: (requirements: RouteRequirements) => Middleware,
): Checks<T, Middleware> & { auth(options?: AuthOptions): Middleware } {
  return {
    auth: (options) => enforce(requirementsOf(instance, options)),
    abilities: (...abilities) => enforce(requirementsOf(instance, { abilities }, true)),
    ability: (...ability) => enforce(requirementsOf(instance, { ability }, true)),
    rateLimit: (rateLimit) => enforce(requirementsOf(instance, { rateLimit }, true)),
  }
}
