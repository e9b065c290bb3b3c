// Mistakes in setting a route up that would otherwise hang a request, or leave it unguarded without a word.
import { type Instance, instanceOf } from '../instance.ts'
import { badOption } from '../values/option.ts'

export const uncalled = (method: string): TypeError =>
  badOption(`guard.${method}`, `was passed without being called. Write guard.${method}(...)`)

/** Stricter than `refuseOptions`, since no framework adds arguments of its own to these calls. */
export function refuseExtra(method: string, extra: readonly unknown[]): void {
  const [name] = extra.flatMap((given) => (typeof given === 'object' ? Object.keys(given ?? {}) : []))
  if (name !== undefined) throw badOption(`${method} option "${name}"`, 'is unknown, or is in the wrong place')
}

/** The instance behind the first argument of an entry such as `sanctumHono`, which takes no other. */
export function instanceFor(entry: string, sanctum: object, extra: readonly unknown[]): Instance {
  refuseExtra(entry, extra)
  return instanceOf(sanctum)
}

/**
 * For a method that makes a middleware from `count` arguments. A framework that was given the method itself calls it
 * with a request first and its `next` function last.
 */
export function makesMiddleware<Args extends unknown[], Made>(
  method: string,
  count: number,
  make: (...args: Args) => Made,
): (...args: Args) => Made {
  return (...args) => {
    if (args.length > 1 && typeof args.at(-1) === 'function') throw uncalled(method)
    refuseExtra(method, args.slice(count))
    return make(...args)
  }
}

/** For the adapters that wrap a handler. A host that was given the method itself passes a request in its place. */
export function handlerIn<Handler>(method: string, [handler, ...extra]: readonly unknown[]): Handler {
  if (typeof handler !== 'function') {
    const isOptions = handler instanceof Object && Object.getPrototypeOf(handler) === Object.prototype
    if (isOptions && !('request' in handler)) refuseExtra(method, [handler])
    throw badOption(`guard.${method}`, `must be called with the handler to wrap. Write guard.${method}(handler)`)
  }
  refuseExtra(method, extra)
  return handler as Handler
}

/** The arguments of `auth(handler)` and of `auth(options, handler)`. */
export function optionsAndHandler<Handler>(args: readonly unknown[]): [options: unknown, handler: Handler] {
  if (typeof args[0] === 'function') return [{}, handlerIn('auth', args)]
  return [args[0], handlerIn('auth', typeof args[1] === 'function' ? args.slice(1) : [])]
}
