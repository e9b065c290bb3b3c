import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import type { RequestPipeline } from '../../http/pipeline.ts'
import { requirementsOf } from '../../http/requirements.ts'
import { SanctumError } from '../../values/refusal.ts'
import { type Actions, type AuthOptionsFor, actions, admitOrRefuse, afterFormToken } from '../adapter.ts'
import { handlerIn, instanceFor, optionsAndHandler, uncalled } from '../arguments.ts'
import { isHalfSent, pipelines, SERVER_ERROR, send } from '../node-http.ts'

type Listener = (req: IncomingMessage, res: ServerResponse) => Promise<void>
type Guarded<Auth> = (req: IncomingMessage, res: ServerResponse, auth: Auth) => unknown

export interface NodeGuard<T extends SanctumTypes> extends Actions<T, IncomingMessage | { req: IncomingMessage }> {
  /** Wraps a listener in CORS, cookies and the built-in routes. An error that it throws goes to `onError`, with a 500. */
  middleware(listener: (req: IncomingMessage, res: ServerResponse) => unknown): Listener
  /** The same, and refuses the request or passes `auth` as the listener's third argument. */
  auth(listener: Guarded<AuthFor<T>>): Listener
  auth<Type extends OwnerType<T> = T['userType']>(
    options: AuthOptionsFor<T, Type>,
    listener: Guarded<AuthFor<T, Type>>,
  ): Listener
}

/**
 * @example
 * const guard = sanctumNode(sanctum)
 * createServer(guard.auth((req, res, auth) => res.end(JSON.stringify(auth.user))))
 */
export function sanctumNode<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): NodeGuard<T> {
  const instance = instanceFor('sanctumNode', sanctum, extra)
  const pipelineOf = pipelines(instance)
  const wrapped = new WeakSet<IncomingMessage>()

  function wrap(handle: (req: IncomingMessage, res: ServerResponse, pipeline: RequestPipeline) => unknown): Listener {
    async function run(req: IncomingMessage, res: ServerResponse, pipeline: RequestPipeline): Promise<void> {
      try {
        const answering = pipeline.serve()
        if (answering) send(res, await answering)
        else await afterFormToken(pipeline, () => handle(req, res, pipeline))
      } catch (error) {
        if (!(error instanceof SanctumError) || isHalfSent(res)) throw error
        send(res, await pipeline.rescue(error))
      }
    }
    // node:http does not look at a listener's promise, so a rejection would end the process.
    return (req, res) => {
      wrapped.add(req)
      return run(req, res, pipelineOf(req, res)).catch((error) => fail(res, error))
    }
  }

  function fail(res: ServerResponse, error: unknown): void {
    instance.runtime.report(error)
    if (isHalfSent(res)) res.destroy()
    else send(res, SERVER_ERROR)
  }

  /** `createServer(guard.middleware)` makes the method itself the listener, where throwing would end the process. */
  const wrapping =
    (method: string, make: (args: unknown[]) => Listener) =>
    (...args: unknown[]): Listener => {
      if (typeof Object(args[1]).writeHead !== 'function') return make(args)
      fail(args[1] as ServerResponse, uncalled(method))
      return async (_, res) => fail(res, uncalled(method))
    }

  return {
    ...actions<T, IncomingMessage | { req: IncomingMessage }>(instance, (context, setsCookies) => {
      // Koa's `ctx` has enough of a request's fields to pass for one, and would then lose our cookies and headers.
      const req: IncomingMessage = Object(context).req ?? context
      if (setsCookies && !wrapped.has(req))
        throw new TypeError('sanctum-ts: login and csrfToken need a listener inside guard.middleware()')
      return pipelineOf(req)
    }),
    auth: wrapping('auth', (args) => {
      const [options, listener] = optionsAndHandler<Guarded<Auth>>(args)
      const requirements = requirementsOf(instance, options)
      return wrap((req, res, pipeline) =>
        admitOrRefuse(
          pipeline,
          requirements,
          (auth) => listener(req, res, auth),
          (answer) => send(res, answer),
        ),
      )
    }),
    middleware: wrapping('middleware', (args) => {
      const listener = handlerIn<Listener>('middleware', args)
      return wrap((req, res) => listener(req, res))
    }),
  }
}
