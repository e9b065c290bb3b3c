import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { RequestPipeline } from '../../http/pipeline.ts'
import { type AuthOptions, requirementsOf } from '../../http/requirements.ts'
import { instanceOf } from '../../instance.ts'
import { Refusal, SanctumError } from '../../values/refusal.ts'
import { type Actions, actions } from '../adapter.ts'
import { pipelines, SERVER_ERROR, send } from '../node-http.ts'

type Listener = (req: IncomingMessage, res: ServerResponse) => Promise<void>
type Guarded<Auth> = (req: IncomingMessage, res: ServerResponse, auth: Auth) => unknown

export interface NodeGuard<T extends SanctumTypes> extends Actions<T, IncomingMessage> {
  /** Wraps a listener in CORS, cookies and the built-in routes. An error that it throws goes to `onError`, with a 500. */
  middleware(listener: (req: IncomingMessage, res: ServerResponse) => unknown): Listener
  /** The same, and refuses the request or passes `auth` as the listener's third argument. */
  auth(listener: Guarded<AuthFor<T>>): Listener
  auth<Type extends OwnerType<T> = T['userType']>(
    options: AuthOptions<T['ability'], Type>,
    listener: Guarded<AuthFor<T, Type>>,
  ): Listener
}

/**
 * @example
 * const guard = sanctumNode(sanctum)
 * createServer(guard.auth((req, res, auth) => res.end(JSON.stringify(auth.user))))
 */
export function sanctumNode<T extends SanctumTypes>(sanctum: Sanctum<T>): NodeGuard<T> {
  const instance = instanceOf(sanctum)
  const pipelineOf = pipelines(instance)
  const wrapped = new WeakSet<IncomingMessage>()

  function wrap(handle: (req: IncomingMessage, res: ServerResponse, pipeline: RequestPipeline) => unknown): Listener {
    async function run(req: IncomingMessage, res: ServerResponse, pipeline: RequestPipeline): Promise<void> {
      try {
        await (pipeline.serve()?.then((answer) => send(res, answer)) ?? handle(req, res, pipeline))
      } catch (error) {
        if (!(error instanceof SanctumError) || res.headersSent) throw error
        send(res, await pipeline.rescue(error))
      }
    }
    // node:http does not look at a listener's promise, so a rejection would end the process.
    return (req, res) => {
      wrapped.add(req)
      return run(req, res, pipelineOf(req, res)).catch((error) => {
        instance.runtime.report(error)
        if (res.headersSent) res.destroy()
        else send(res, SERVER_ERROR)
      })
    }
  }

  function auth(first: AuthOptions | Guarded<never>, second?: Guarded<never>): Listener {
    const [options, listener] = typeof first === 'function' ? [{}, first] : [first, second as Guarded<never>]
    const requirements = requirementsOf(instance, options)
    return wrap(async (req, res, pipeline) => {
      const result = await pipeline.check(requirements)
      return result instanceof Refusal ? send(res, await pipeline.refuse(result)) : listener(req, res, result as never)
    })
  }

  return {
    ...actions<T, IncomingMessage>(instance, (req, willLogIn) => {
      if (willLogIn && !wrapped.has(req))
        throw new TypeError('sanctum-ts: login needs a listener inside guard.middleware()')
      return pipelineOf(req)
    }),
    auth,
    middleware: (listener) => wrap((req, res) => listener(req, res)),
  }
}
