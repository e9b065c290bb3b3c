// Work that serves many requests must see the AsyncLocalStorage values of none of them. A snapshot taken at import
// would not do: frameworks load route modules inside the first request.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks'
import { onWorkers } from '../runtime/host.ts'

export type Run = <T>(work: () => T) => T

/** Where Node keeps those values on a resource: up to Node 22, and from Node 24. It has no public way to drop them. */
const CONTEXT_KEYS = ['kResourceStore', 'context_frame']

const inEmptyContext: Run = (work) => {
  const resource = new AsyncResource('sanctum-ts')
  for (const key of Object.getOwnPropertySymbols(resource)) {
    if (CONTEXT_KEYS.includes(key.description ?? '')) Reflect.set(resource, key, undefined)
  }
  return resource.runInAsyncScope(work)
}

/** Since that relies on Node's internals, it is tried before it is trusted. */
function emptyContextWorks(): boolean {
  const probe = new AsyncLocalStorage<true>()
  try {
    return probe.run(true, () => inEmptyContext(() => probe.getStore() === undefined))
  } catch {
    return false
  } finally {
    probe.disable()
  }
}

function findWay(): { run: Run; isEmpty: boolean } {
  if (onWorkers()) return { run: (work) => work(), isEmpty: false }
  if (emptyContextWorks()) return { run: inEmptyContext, isEmpty: true }
  return { run: AsyncLocalStorage.snapshot(), isEmpty: false }
}

/** Where `isEmpty` is false, `run` may show one request's values, and is good for our own code alone. */
export const outsideRequests: { run: Run; isEmpty: boolean } = /* @__PURE__ */ findWay()

/** A timer that holds on to no request, and keeps no process alive. */
export function later(work: () => void, delay: number): ReturnType<typeof setTimeout> {
  const timer = outsideRequests.run(() => setTimeout(work, delay))
  timer.unref?.()
  return timer
}
