import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { AuthOptions, RouteRequirements } from '../../http/requirements.ts'
import { instanceOf } from '../../instance.ts'
import type { RegisteredTypes } from '../../register.ts'
import { Refusal } from '../../values/refusal.ts'
import { type Actions, actions, type Checks, checks } from '../adapter.ts'
import { pipelines, send } from '../node-http.ts'
import { type ErrorMiddleware, type Middleware, rescuing, serving } from './connect.ts'

declare global {
  namespace Express {
    interface Request {
      /** Set by `guard.auth()` and the checks. Name your instance in `Register` to have it typed. */
      auth: AuthFor<RegisteredTypes, OwnerType<RegisteredTypes>>
    }
  }
}

export interface ExpressGuard<T extends SanctumTypes> extends Actions<T, IncomingMessage>, Checks<T, Middleware> {
  /** CORS, cookies and the built-in routes. Put it before your routes, and before or after a body parser. */
  middleware(): [Middleware, ErrorMiddleware]
  /** Refuses the request, or sets `req.auth`. */
  auth(options?: AuthOptions<T['ability'], OwnerType<T>>): Middleware
  /** Put it after your routes, to answer a SanctumError from `login`, `attempt` or `createToken` as a JSON refusal. */
  errorHandler(): ErrorMiddleware
}

/**
 * @example
 * const guard = sanctumExpress(sanctum)
 * app.use(guard.middleware())
 * app.get('/api/user', guard.auth(), (req, res) => res.json(req.auth.user))
 */
export function sanctumExpress<T extends SanctumTypes>(sanctum: Sanctum<T>): ExpressGuard<T> {
  const instance = instanceOf(sanctum)
  const pipelineOf = pipelines(instance)

  const enforce =
    (requirements: RouteRequirements): Middleware =>
    (req: IncomingMessage & { auth?: unknown }, res, next) => {
      const pipeline = pipelineOf(req, res)
      pipeline.check(requirements).then((auth) => {
        if (auth instanceof Refusal)
          return pipeline
            .refuse(auth)
            .then((answer) => send(res, answer))
            .catch(next)
        req.auth = auth
        return next()
      }, next)
    }

  return {
    ...checks(instance, enforce),
    ...actions<T, IncomingMessage & { res?: ServerResponse }>(instance, (req) => pipelineOf(req, req.res)),
    middleware: () => [serving(pipelineOf), rescuing(pipelineOf)],
    errorHandler: () => rescuing(pipelineOf),
  }
}
