import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import { RequestPipeline } from '../../http/pipeline.ts'
import type { AdapterRequest } from '../../http/request.ts'
import { requirementsOf } from '../../http/requirements.ts'
import { Refusal } from '../../values/refusal.ts'
import { type Actions, type AuthOptionsFor, actions, admitOrRefuse } from '../adapter.ts'
import { handlerIn, instanceFor, optionsAndHandler, refuseExtra } from '../arguments.ts'
import { isHttp2, peerAddress } from '../fetch-http.ts'
import { headerOf, notFound, serveOr, toResponse, viewOf as viewOfRequest, withOurHeaders } from '../fetch-view.ts'

/** A Request, or an event that holds one, as SvelteKit's and Astro's do. */
type Incoming = Request | { request: Request }

type HeaderSource = { get(name: string): string | null }
type Reply = Response | Promise<Response>
type Handler<In, Rest extends unknown[]> = (request: In, ...rest: Rest) => Promise<Response>

export interface FetchGuard<T extends SanctumTypes> extends Actions<T, Incoming> {
  /**
   * Wraps a handler in CORS, cookies and the built-in routes. Without a handler, other requests get a 404.
   *
   * @example
   * export const POST = guard.middleware()
   */
  middleware<In extends Incoming = Request, Rest extends unknown[] = []>(
    handler?: (request: In, ...rest: Rest) => Reply,
  ): Handler<In, Rest>
  /** The same, and refuses the request or passes `auth` as the handler's second argument. */
  auth<In extends Incoming = Request, Rest extends unknown[] = []>(
    handler: (request: In, auth: AuthFor<T>, ...rest: Rest) => Reply,
  ): Handler<In, Rest>
  auth<Type extends OwnerType<T> = T['userType'], In extends Incoming = Request, Rest extends unknown[] = []>(
    options: AuthOptionsFor<T, Type>,
    handler: (request: In, auth: AuthFor<T, Type>, ...rest: Rest) => Reply,
  ): Handler<In, Rest>
  /**
   * Authenticates from headers alone, in a server component. It is a GET of a web route: there is no CSRF check, so
   * change nothing on the strength of it.
   */
  authenticateHeaders<Type extends OwnerType<T> = T['userType']>(
    headers: HeaderSource,
    options?: AuthOptionsFor<T, Type>,
  ): Promise<AuthFor<T, Type> | null>
}

const requestOf = (incoming: Incoming): Request => ('headers' in incoming ? incoming : incoming.request)

function viewOf(incoming: Incoming, beside: unknown): AdapterRequest {
  const request = requestOf(incoming)
  const view = viewOfRequest(request, incoming, () => peerAddress(request, incoming === request ? beside : incoming))
  return Object.assign(view, { isHttp2: () => isHttp2(beside) })
}

/**
 * For anything that turns a Request into a Response: Bun, Deno, Workers, Elysia, Astro and React Router.
 *
 * @example
 * const guard = sanctumFetch(sanctum)
 * export const GET = guard.auth((request, auth) => Response.json(auth.user))
 */
export function sanctumFetch<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): FetchGuard<T> {
  const instance = instanceFor('sanctumFetch', sanctum, extra)
  const running = new WeakMap<Request, RequestPipeline>()
  const open = (view: AdapterRequest): RequestPipeline => new RequestPipeline(instance, view)

  function passedOn(thrown: unknown, pipeline: RequestPipeline): unknown {
    if (thrown instanceof Response) return withOurHeaders(pipeline, thrown)
    if (pipeline.context.outgoingCookies.some(({ isOptional }) => !isOptional)) {
      instance.runtime.report(
        new Error(
          'a handler threw, so the cookies of its login, logout or form were not sent. Return the redirect as a Response.',
        ),
      )
    }
    return thrown
  }

  /** The outermost of our wrappers serves the built-in routes, and adds our headers on the way out. */
  function wrap(
    handle: (pipeline: RequestPipeline, incoming: Incoming, rest: unknown[]) => Reply,
  ): Handler<Incoming, unknown[]> {
    return async (incoming, ...rest) => {
      const request = requestOf(incoming)
      const outer = running.get(request)
      if (outer) return handle(outer, incoming, rest)
      const pipeline = open(viewOf(incoming, rest[0]))
      running.set(request, pipeline)
      try {
        const response = await serveOr(pipeline, () => handle(pipeline, incoming, rest))
        // Bun's handler gives nothing after a WebSocket upgrade.
        return response && withOurHeaders(pipeline, response)
      } catch (error) {
        throw passedOn(error, pipeline)
      } finally {
        running.delete(request)
      }
    }
  }

  const guard = {
    ...actions<T, Incoming>(instance, (incoming, setsCookies) => {
      const pipeline = running.get(requestOf(incoming))
      if (setsCookies && !pipeline)
        throw new TypeError('sanctum-ts: login and csrfToken need a handler inside guard.middleware()')
      return pipeline ?? open(viewOf(incoming, undefined))
    }),
    auth(...args: unknown[]): Handler<Incoming, unknown[]> {
      const [options, handler] = optionsAndHandler<(incoming: Incoming, auth: Auth, ...rest: unknown[]) => Reply>(args)
      const requirements = requirementsOf(instance, options)
      return wrap((pipeline, incoming, rest) =>
        admitOrRefuse(pipeline, requirements, (auth) => handler(incoming, auth, ...rest), toResponse),
      )
    },
    middleware(given: unknown = notFound, ...extra: unknown[]): Handler<Incoming, unknown[]> {
      const handler = handlerIn<Handler<Incoming, unknown[]>>('middleware', [given, ...extra])
      return wrap((_, incoming, rest) => handler(incoming, ...rest))
    },
    async authenticateHeaders(headers: HeaderSource, options?: object, ...extra: unknown[]): Promise<Auth | null> {
      refuseExtra('authenticateHeaders', extra)
      // No proxy need be trusted for this: HTTPS only narrows which cookie counts.
      const url = `${headers.get('x-forwarded-proto')?.startsWith('https') ? 'https' : 'http'}://localhost/`
      const view = { ...viewOf(new Request(url), undefined), raw: headers, header: headerOf(headers) }
      const result = await open(view).checkOptionally(requirementsOf(instance, { web: true, ...options }))
      return result instanceof Refusal ? null : result
    },
  }
  // Inside, an owner is any object. `T` is for the app's side of each call.
  return guard as FetchGuard<T>
}
