import * as v from 'valibot'
import type { ThrottleStore } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { type Duration, positiveDuration, SECOND } from '../values/duration.ts'
import { count } from '../values/option.ts'
import { createBatch } from './batch.ts'
import { keyOf } from './notes.ts'
import type { StorePart } from './port.ts'
import { goesRound, shortcutOf } from './shortcuts.ts'
import type { Tenants } from './tenants.ts'

export const limitOptions = (limit: number, window: Duration) => ({
  limit: v.optional(count, limit),
  window: v.optional(positiveDuration, window),
})

export interface Limit {
  limit: number
  window: number
}

/** One try that was counted. */
export interface Hit {
  /** Below zero where this try was one too many. */
  remaining: number
  /** Seconds until counting starts anew. */
  resetsIn: number
  /** Takes the try back, if the store can. */
  undo(): Promise<unknown>
}

export interface Throttle {
  hit(key: unknown[], limit: Limit): Promise<Hit>
  /** As `hit`. The tries at one key that arrive together cost one write, and each still gets its own place. */
  hitInBatch(key: unknown[], limit: Limit): Promise<Hit>
  clear(key: unknown[]): Promise<void>
}

type Try = { id: string; window: number }
type Count = Awaited<ReturnType<ThrottleStore['hit']>>

export function createThrottle({ raw, call }: StorePart<ThrottleStore>, tenants: Tenants, runtime: Runtime): Throttle {
  const batch = createBatch<Try, Map<Try, Promise<Count>>>(tenants)

  function hitOf(id: string, limit: number, { hits, resetsAt }: Count): Hit {
    return {
      remaining: limit - hits,
      resetsIn: Math.max(1, Math.ceil((resetsAt - runtime.now()) / SECOND)),
      undo: () => call(() => raw().undo?.(id, resetsAt), 'undo'),
    }
  }

  async function hit(key: unknown[], { limit, window }: Limit): Promise<Hit> {
    const id = keyOf(tenants, key)
    return hitOf(id, limit, await call(() => raw().hit(id, window, runtime.now()), 'hit'))
  }

  function countAll(tries: Try[], hitMany: NonNullable<ThrottleStore['hitMany']>): Map<Try, Promise<Count>> {
    const byId = new Map<string, Try[]>()
    for (const each of tries) byId.get(each.id)?.push(each) ?? byId.set(each.id, [each])
    const counts = new Map<Try, Promise<Count>>()
    for (const [id, alike] of byId) {
      const total = call(() => hitMany(id, alike.length, (alike[0] as Try).window, runtime.now()), 'hitMany')
      alike.forEach((each, place) => {
        const behindIt = alike.length - 1 - place
        counts.set(
          each,
          total.then(({ hits, resetsAt }) => ({ hits: hits - behindIt, resetsAt })),
        )
      })
    }
    return counts
  }

  return {
    hit,
    async hitInBatch(key, rule) {
      const throttles = raw()
      const { hitMany } = throttles
      const tenant = hitMany && !goesRound(hitMany, throttles.hit) && tenants.sharing(shortcutOf(hitMany)?.fixed)
      if (!tenant) return hit(key, rule)
      const mine = { id: keyOf(tenants, key), window: rule.window }
      const counts = await batch(tenant, mine, async (tries) => countAll(tries, hitMany.bind(throttles)))
      return hitOf(mine.id, rule.limit, await (counts.get(mine) as Promise<Count>))
    },
    clear: (key) => call(() => raw().clear(keyOf(tenants, key)), 'clear'),
  }
}
