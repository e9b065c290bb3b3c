// `auth.watch()`. All watchers of one interval are asked in the same turn, so that their look-ups share batches.
import { AsyncLocalStorage } from 'node:async_hooks'
import { outsideRequests } from '../data/outside-requests.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { asError, type Refusal, toError } from '../values/refusal.ts'

/** One failed round is passed over, so that a blip does not close every stream at once. */
const MAX_FAILURES = 2

type Recheck = () => Promise<Refusal | undefined>

interface Watcher {
  /** Runs in the context of the request that began to watch. */
  recheck: Recheck
  stop(reason: unknown): void
  failures: number
  isAsking: boolean
}

export type Watch = (recheck: Recheck, every: number, until: AbortSignal | undefined) => AbortSignal

export function createWatch(runtime: Runtime): Watch {
  const groups = new Map<number, { watchers: Set<Watcher>; timer: ReturnType<typeof setInterval> }>()

  async function ask(watcher: Watcher): Promise<void> {
    if (watcher.isAsking) return
    watcher.isAsking = true
    try {
      const refusal = await watcher.recheck()
      watcher.failures = 0
      if (refusal) watcher.stop(toError(refusal))
    } catch (error) {
      if (++watcher.failures === MAX_FAILURES) watcher.stop(asError(error))
      throw error
    } finally {
      watcher.isAsking = false
    }
  }

  async function round(watchers: Set<Watcher>): Promise<void> {
    const failed = (await Promise.allSettled([...watchers].map(ask))).find((each) => each.status === 'rejected')
    if (failed) runtime.report(failed.reason)
  }

  function join(every: number): Set<Watcher> {
    const known = groups.get(every)
    if (known) return known.watchers
    const watchers = new Set<Watcher>()
    const timer = outsideRequests.run(() => setInterval(() => round(watchers), every))
    timer.unref?.()
    groups.set(every, { watchers, timer })
    return watchers
  }

  return (recheck, every, until) => {
    if (until?.aborted) return AbortSignal.abort(until.reason)
    const controller = new AbortController()
    const watchers = join(every)
    const inRequest = AsyncLocalStorage.snapshot()
    const onAbort = (): void => watcher.stop(until?.reason)
    const watcher: Watcher = {
      recheck: () => inRequest(recheck),
      failures: 0,
      isAsking: false,
      stop(reason) {
        if (!watchers.delete(watcher)) return
        until?.removeEventListener('abort', onAbort)
        if (watchers.size === 0) {
          clearInterval(groups.get(every)?.timer)
          groups.delete(every)
        }
        inRequest(() => controller.abort(reason))
      },
    }
    watchers.add(watcher)
    until?.addEventListener('abort', onAbort)
    return controller.signal
  }
}
