import { AsyncLocalStorage } from 'node:async_hooks'
import type { AuthFor, OwnerType, Sanctum, SanctumTypes } from '../../api.ts'
import { loadHashersWith } from '../../passwords/hashing.ts'
import type { Actions, AuthOptionsFor } from '../adapter.ts'
import { instanceFor, refuseExtra, uncalled } from '../arguments.ts'
import { guarded, jarActions } from '../cookie-jar/guard.ts'
import { JarPipeline } from '../cookie-jar/pipeline.ts'
import { serveOr } from '../fetch-view.ts'
import type { Writer } from './host.ts'
import { type EventV1, hostV1 } from './v1.ts'
import { hostV2, isV2 } from './v2.ts'

/** As much of an `H3Event` as both major versions have in common. */
interface AnyEvent {
  /** What the event shares with its sub-requests. */
  readonly context: object
  /** The request's method. */
  readonly method: string
  /** The path and the query, from where the handler is mounted. */
  readonly path: string
}

/** What `sanctumH3` gives. Its actions take the event. */
export interface H3Guard<T extends SanctumTypes> extends Actions<T, AnyEvent> {
  /**
   * Serves CORS and the built-in routes, and lets `useFetch` use the session during server rendering. It refuses no one.
   *
   * @example
   * export default defineEventHandler(guard.middleware())
   */
  middleware(): (event: AnyEvent, next?: () => unknown) => Promise<unknown>
  /** Guards a route. It refuses the request, or passes `auth` as the handler's second argument. */
  auth<Result, Event extends AnyEvent = AnyEvent>(
    handler: (event: Event, auth: AuthFor<T>) => Result,
  ): (event: Event) => Promise<Awaited<Result>>
  /** The same, with what the route asks of the request. */
  auth<Result, Type extends OwnerType<T> = T['userType'], Event extends AnyEvent = AnyEvent>(
    options: AuthOptionsFor<T, Type>,
    handler: (event: Event, auth: AuthFor<T, Type>) => Result,
  ): (event: Event) => Promise<Awaited<Result>>
}

interface Running {
  pipeline: JarPipeline
  sync: Writer
  context: object
}

/**
 * For h3 1 and 2, and so for Nitro and Nuxt.
 *
 * @example
 * export const guard = sanctumH3(sanctum)
 */
export function sanctumH3<T extends SanctumTypes>(sanctum: Sanctum<T>, ...extra: never[]): H3Guard<T> {
  const instance = instanceFor('sanctumH3', sanctum, extra)
  // Nitro ships the packages that it sees resolved. An `import` of them would break its builds for Workers.
  loadHashersWith({
    '@node-rs/argon2': async () => import(/* @vite-ignore */ import.meta.resolve('@node-rs/argon2')),
    '@node-rs/bcrypt': async () => import(/* @vite-ignore */ import.meta.resolve('@node-rs/bcrypt')),
  })

  // By the event, and never by its context. Nitro's cached handlers get a new event without cookies but with the same
  // context, and a user who was found there would be cached for everyone.
  const running = new WeakMap<object, Running>()
  // Nitro hands a sub-request a copy of the outer context. Plain h3 2 hands it nothing, but wraps it in our middleware.
  const OUTER = Symbol('sanctum')
  const wrapping = new AsyncLocalStorage<{ running?: Running }>()

  function outerOf(event: AnyEvent, inherited: unknown): Running | undefined {
    const marked: Running | undefined = Object(inherited)[OUTER]
    // The very same context is one that the app gave to several requests.
    return marked && marked.context !== event.context ? marked : wrapping.getStore()?.running
  }

  /** Work that outlives a request keeps its async context. A request that starts there is no sub-request. */
  async function wrap(opened: Running, next: () => unknown): Promise<unknown> {
    const current: { running?: Running } = { running: opened }
    try {
      return await wrapping.run(current, next)
    } finally {
      current.running = undefined
    }
  }

  function open(event: AnyEvent): Running {
    const known = running.get(event)
    if (known) return known
    const host = isV2(event) ? hostV2(event) : hostV1(event as AnyEvent & EventV1)
    const outer = outerOf(event, host.inherited)

    const jar = (): void => opened.sync()
    const pipeline = new JarPipeline(instance, host.request, { jar, outer: outer?.pipeline })
    const write = host.writerFor(pipeline)
    const opened: Running = {
      pipeline,
      context: event.context,
      sync(result) {
        write(result)
        outer?.sync()
      },
    }
    running.set(event, opened)
    Object.assign(event.context, { [OUTER]: opened })
    return opened
  }

  async function run(event: AnyEvent, handle: (opened: Running) => unknown, path?: string): Promise<unknown> {
    const opened = open(event)
    let value: unknown
    try {
      value = await serveOr(opened.pipeline, () => handle(opened), path)
      return value
    } finally {
      opened.sync(value)
      if (value !== undefined) opened.pipeline.beginAnswer()
    }
  }

  return {
    ...jarActions<T, AnyEvent>(
      instance,
      (event) => open(event).pipeline,
      (event) => open(event).sync(),
    ),
    middleware(...args: unknown[]) {
      if (args.length > 0 && 'context' in Object(args[0])) throw uncalled('middleware')
      refuseExtra('middleware', args)
      // h3 counts `event.path` from where the middleware is mounted, which in Nuxt is the base URL.
      return (event, next) => run(event, (opened) => next && wrap(opened, next), event.path.split('?')[0])
    },
    auth: ((...args: unknown[]) => {
      const step = guarded<AnyEvent, unknown>(instance, args)
      return (event: AnyEvent) => run(event, ({ pipeline }) => step(pipeline, event, []))
    }) as H3Guard<T>['auth'],
  }
}
