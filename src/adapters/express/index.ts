import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import { instanceOf } from '../../instance.ts'
import type { Register, RegisteredTypes } from '../../register.ts'
import { type Actions, type AuthOptionsFor, actions, type Checks, checks } from '../adapter.ts'
import { makesMiddleware } from '../arguments.ts'
import { pipelines } from '../node-http.ts'
import { type ErrorMiddleware, guarding, type Middleware, rescuing, serving } from './connect.ts'

interface WithAuth {
  /** Set by `guard.auth()` and the checks. Name your instance in `Register` to have it typed. */
  auth: AuthFor<RegisteredTypes, OwnerType<RegisteredTypes>>
}

type RequestMembers = Register extends { declareRequestAuth: false } ? object : WithAuth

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

  return {
    ...checks(instance, (requirements) => guarding(pipelineOf, requirements)),
    ...actions<T, IncomingMessage & { res?: ServerResponse }>(instance, (req) => pipelineOf(req, req.res)),
    middleware: makesMiddleware('middleware', 0, () => [serving(pipelineOf), rescuing(pipelineOf)]),
    errorHandler: makesMiddleware('errorHandler', 0, () => rescuing(pipelineOf)),
  }
}
