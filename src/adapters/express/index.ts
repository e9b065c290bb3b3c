import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import { type Auth, Authenticated } from '../../http/auth.ts'
import type { RequestMembers } from '../../register.ts'
import { badOption, refuseOptions } from '../../values/option.ts'
import { type Actions, type AuthOptionsFor, actions, type Checks, checks } from '../adapter.ts'
import { instanceFor, makesMiddleware } from '../arguments.ts'
import { pipelines } from '../node-http.ts'
import { type ErrorMiddleware, guarding, type Middleware, rescuing, serving } from './connect.ts'

declare global {
  namespace Express {
    interface Request extends RequestMembers {}
  }
}

export interface ExpressGuard<T extends SanctumTypes> extends Actions<T, IncomingMessage>, Checks<T, Middleware> {
  /** CORS, cookies and the built-in routes. Put it before your routes, and before or after a body parser. */
  middleware(): [Middleware, ErrorMiddleware]
  /** Refuses the request, or sets `req.auth`. */
  auth<Type extends OwnerType<T> = T['userType']>(options?: AuthOptionsFor<T, Type>): Middleware
  /**
   * `req.auth` with your instance's types, for an app where another package declares that property, as the MCP SDK
   * does. Throws on a route that no `auth()` guards.
   */
  authOf(req: IncomingMessage): AuthFor<T, OwnerType<T>>
  /** Put it after your routes, to answer a SanctumError from `login`, `attempt` or `createToken` as a JSON refusal. */
  errorHandler(): ErrorMiddleware
}

/**
 * @example
 * const guard = sanctumExpress(sanctum)
 * app.use(guard.middleware())
 * app.get('/api/user', guard.auth(), (req, res) => res.json(req.auth.user))
 */
export function sanctumExpress<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): ExpressGuard<T> {
  const instance = instanceFor('sanctumExpress', sanctum, extra)
  const pipelineOf = pipelines(instance)

  return {
    ...checks(instance, (requirements) => guarding(pipelineOf, requirements)),
    ...actions<T, IncomingMessage & { res?: ServerResponse }>(instance, (req) => pipelineOf(req, req.res)),
    middleware: makesMiddleware('middleware', 0, () => [serving(pipelineOf), rescuing(pipelineOf)]),
    authOf({ auth }: IncomingMessage & { auth?: unknown }, ...extra: unknown[]) {
      refuseOptions('authOf', extra)
      if (!(auth instanceof Authenticated)) throw badOption('guard.authOf', 'needs guard.auth() before the handler')
      return auth as Auth as AuthFor<T, OwnerType<T>>
    },
    errorHandler: makesMiddleware('errorHandler', 0, () => rescuing(pipelineOf)),
  }
}
