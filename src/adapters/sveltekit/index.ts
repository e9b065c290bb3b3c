import { AsyncLocalStorage } from 'node:async_hooks'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import type { Auth } from '../../http/auth.ts'
import { requirementsOf } from '../../http/requirements.ts'
import type { RegisteredTypes } from '../../register.ts'
import { Refusal } from '../../values/refusal.ts'
import type { Actions, AuthOptionsFor } from '../adapter.ts'
import { instanceFor } from '../arguments.ts'
import { finish, guarded, jarActions } from '../cookie-jar/guard.ts'
import { JarPipeline } from '../cookie-jar/pipeline.ts'
import { serveOr, toResponse, viewOf } from '../fetch-view.ts'

declare global {
  namespace App {
    interface Locals {
      /** Who made the request, or null. `guard.handle` sets it. Name your instance in `Register` to have it typed. */
      readonly auth: AuthFor<RegisteredTypes> | null
    }
  }
}

/** As much of SvelteKit's `RequestEvent` as we use. */
interface KitEvent {
  /** The request itself. */
  request: Request
  /** Where the hook puts `auth`. */
  locals: object
  /** Where a login puts its cookies. */
  cookies: { set(name: string, value: string, options: { path: string }): void }
  /** Whether the `fetch` of a `load` function made the request. */
  isSubRequest: boolean
  /** Whether the browser asks for the data of a page. */
  isDataRequest?: boolean
  /** Whether the request calls a remote function. */
  isRemoteRequest?: boolean
  /** The address for the login throttles. */
  getClientAddress(): string
}

type Reply = Response | Promise<Response>

/** What `sanctumSvelteKit` gives. Its actions take the event of a hook, a load function, a form action or an endpoint. */
export interface SvelteKitGuard<T extends SanctumTypes> extends Actions<T, KitEvent> {
  /**
   * The server hook. It sets `locals.auth`, and serves CORS and the built-in routes. It refuses no one by itself.
   *
   * @example
   * export const handle = guard.handle
   */
  handle: <Event extends KitEvent>(input: { event: Event; resolve: (event: Event) => Reply }) => Promise<Response>
  /** Guards an endpoint in `+server.ts`. It refuses the request, or passes `auth` as the handler's second argument. */
  auth<Event extends KitEvent = KitEvent>(
    handler: (event: Event, auth: AuthFor<T>) => Reply,
  ): (event: Event) => Promise<Response>
  /** The same, with what the route asks of the request. */
  auth<Type extends OwnerType<T> = T['userType'], Event extends KitEvent = KitEvent>(
    options: AuthOptionsFor<T, Type>,
    handler: (event: Event, auth: AuthFor<T, Type>) => Reply,
  ): (event: Event) => Promise<Response>
}

/** It throws during prerendering, and where the adapter's ADDRESS_HEADER did not come. */
function addressOf(event: KitEvent): string | undefined {
  try {
    return event.getClientAddress()
  } catch {
    return undefined
  }
}

/**
 * For SvelteKit.
 *
 * @example
 * export const guard = sanctumSvelteKit(sanctum)
 */
export function sanctumSvelteKit<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): SvelteKitGuard<T> {
  const instance = instanceFor('sanctumSvelteKit', sanctum, extra)
  const forLocals = requirementsOf(instance, {})
  const pipelines = new WeakMap<Request, JarPipeline>()
  // A sub-request's event does not say which request made it.
  const resolving = new AsyncLocalStorage<JarPipeline>()

  function pipelineOf(event: KitEvent): JarPipeline {
    const pipeline =
      pipelines.get(event.request) ??
      new JarPipeline(
        instance,
        { ...viewOf(event.request, event, () => addressOf(event)), carriesNoToken: event.isRemoteRequest },
        {
          jar: ({ name, value, ...attributes }) => event.cookies.set(name, value, attributes),
          mayBePage: true,
          isRender: event.isDataRequest,
          outer: event.isSubRequest ? resolving.getStore() : undefined,
        },
      )
    pipelines.set(event.request, pipeline)
    return pipeline
  }

  /** The credential counts as used only once the app reads `locals.auth`, so a `passive` endpoint stays passive. */
  async function resolveWithLocals(pipeline: JarPipeline, locals: object, resolve: () => Reply): Promise<Response> {
    const requirements = { ...forLocals, web: pipeline.isWeb }
    let found: Auth | Refusal | undefined
    let use: Promise<unknown> | undefined
    const lookUp = async (): Promise<Auth | Refusal> => {
      found = await pipeline.check({ ...requirements, passive: true }, true)
      return found
    }

    const first = await lookUp()
    // A store that is down must not pass for a guest.
    if (first instanceof Refusal && first.reason === 'store_unavailable')
      return toResponse(await pipeline.refuse(first))
    pipeline.listener = {
      onLogin: lookUp,
      onForget() {
        found = undefined
      },
    }
    Object.defineProperty(locals, 'auth', {
      enumerable: true,
      configurable: true,
      get() {
        if (found) use ??= pipeline.checkOptionally(requirements).catch(instance.runtime.report)
        return found instanceof Refusal ? null : (found ?? null)
      },
    })
    const response = await resolving.run(pipeline, resolve)
    await use
    return response
  }

  return {
    ...jarActions<T, KitEvent>(instance, pipelineOf),
    async handle({ event, resolve }) {
      const pipeline = pipelineOf(event)
      const answer = (): Promise<Response> => resolveWithLocals(pipeline, event.locals, () => resolve(event))
      return finish(pipeline, await serveOr(pipeline, answer))
    },
    auth(...args: unknown[]) {
      const step = guarded<KitEvent, Response>(instance, args)
      return async (event: KitEvent) => {
        const pipeline = pipelineOf(event)
        const response = await serveOr(pipeline, () => step(pipeline, event, []))
        // The hook adds our headers later, when it knows those of `setHeaders` too.
        return pipeline.listener ? response : finish(pipeline, response)
      }
    },
  }
}
