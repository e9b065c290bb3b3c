// Middleware in the (req, res, next) form, for the Express adapter and for NestJS on Express.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Auth } from '../../http/auth.ts'
import type { RequestPipeline } from '../../http/pipeline.ts'
import type { RouteRequirements } from '../../http/requirements.ts'
import { TOO_LARGE, unreadable } from '../../routes/body.ts'
import { SanctumError } from '../../values/refusal.ts'
import { admitOrRefuse } from '../adapter.ts'
import { isHalfSent, pathOf, send } from '../node-http.ts'

type Next = (error?: unknown) => void
export type Middleware = (req: IncomingMessage, res: ServerResponse, next: Next) => void
export type ErrorMiddleware = (error: unknown, req: IncomingMessage, res: ServerResponse, next: Next) => void

type PipelineOf = (req: IncomingMessage, res: ServerResponse) => RequestPipeline

export function serving(pipelineOf: PipelineOf): Middleware {
  return (req, res, next) => {
    const answering = pipelineOf(req, res).serve(pathOf(req.url))
    if (answering) answering.then((answer) => send(res, answer)).catch(next)
    else next()
  }
}

/** Refuses the request, or sets `req.auth`. */
export function guarding(pipelineOf: PipelineOf, requirements: RouteRequirements): Middleware {
  return (req: IncomingMessage & { auth?: unknown }, res, next) => {
    const admit = (auth: Auth): void => {
      req.auth = auth
      next()
    }
    admitOrRefuse(pipelineOf(req, res), requirements, admit, (answer) => send(res, answer)).catch(next)
  }
}

/** Answers a SanctumError, and a body parser that gave up on one of our routes before we saw the request. */
export function rescuing(pipelineOf: PipelineOf): ErrorMiddleware {
  return (error, req, res, next) => {
    const pipeline = pipelineOf(req, res)
    const { type, status } = Object(error)
    const isOurBody = /^(entity|charset|encoding|parameters)\./.test(type) && pipeline.serves(pathOf(req.url))
    if (isHalfSent(res) || !(isOurBody || error instanceof SanctumError)) return next(error)
    const answering =
      error instanceof SanctumError
        ? pipeline.rescue(error)
        : pipeline.refuse(
            status === 413 ? TOO_LARGE : unreadable('The body could not be parsed.', status === 415 ? 415 : 400),
          )
    answering.then((answer) => send(res, answer)).catch(next)
  }
}
