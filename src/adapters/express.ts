import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../api.ts'
import type { AuthOptions, Policy } from '../http/policy.ts'
import { instanceOf } from '../instance.ts'
import type { RegisteredTypes } from '../register.ts'
import { Refusal } from '../values/refusal.ts'
import { type Actions, actions, type Checks, checks } from './adapter.ts'
import { type ErrorMiddleware, type Middleware, rescuing, serving } from './connect.ts'
import { exchanges, send } from './node-http.ts'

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
  const exchangeOf = exchanges(instance)

  const enforce =
    (policy: Policy): Middleware =>
    (req: IncomingMessage & { auth?: unknown }, res, next) => {
      const exchange = exchangeOf(req, res)
      exchange.check(policy).then((auth) => {
        if (auth instanceof Refusal)
          return exchange
            .refuse(auth)
            .then((answer) => send(res, answer))
            .catch(next)
        req.auth = auth
        return next()
      }, next)
    }

  return {
    ...checks(instance, enforce),
    ...actions<T, IncomingMessage & { res?: ServerResponse }>(instance, (req) => exchangeOf(req, req.res)),
    middleware: () => [serving(exchangeOf), rescuing(exchangeOf)],
    errorHandler: () => rescuing(exchangeOf),
  }
}
