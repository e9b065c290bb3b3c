import * as v from 'valibot'
import type { ThrottleStore } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { type Duration, positiveDuration, SECOND } from '../values/duration.ts'
import { count } from '../values/option.ts'
import { createBatch } from './batch.ts'
import { keyOf } from './notes.ts'
import type { StorePart } from './port.ts'
import { goesRound, type ManyCounters, shortcutOf } from './shortcuts.ts'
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
}

export interface Counter {
  key: unknown[]
  limit: Limit
  /** What `release` does: clear the whole count, or else take this one hit back. */
  isCleared: boolean
}

type CounterHit = Hit & { key: string; resetsAt: number; isCleared: boolean }

export interface Throttle {
  hit(key: unknown[], limit: Limit): Promise<Hit>
  /** As `hit`. The tries at one key that arrive together cost one write, and each still gets its own place. */
  hitInBatch(key: unknown[], limit: Limit): Promise<Hit>
  /** In their order, up to the first that refuses. If the store fails, none stays counted. */
  hitEach(counters: Counter[]): Promise<CounterHit[]>
  release(hits: CounterHit[]): Promise<void>
}

type Try = { id: string; window: number }
type Count = Awaited<ReturnType<ThrottleStore['hit']>>

export function createThrottle({ raw, call }: StorePart<ThrottleStore>, tenants: Tenants, runtime: Runtime): Throttle {
  const batch = createBatch<Try, Map<Try, Promise<Count>>>(tenants)

  const hitOf = (limit: number, { hits, resetsAt }: Count): Hit => ({
    remaining: limit - hits,
    resetsIn: Math.max(1, Math.ceil((resetsAt - runtime.now()) / SECOND)),
  })

  const countOne = (id: string, window: number): Promise<Count> =>
    call(() => raw().hit(id, window, runtime.now()), 'hit')

  const hit: Throttle['hit'] = async (key, { limit, window }) =>
    hitOf(limit, await countOne(keyOf(tenants, key), window))

  function manyCounters(): ManyCounters | undefined {
    const { hit, undo, clear } = raw()
    const shortcut = shortcutOf(hit)
    return shortcut === shortcutOf(undo) && shortcut === shortcutOf(clear) ? shortcut?.manyCounters : undefined
  }

  async function release(hits: CounterHit[]): Promise<void> {
    const many = hits.length > 1 && manyCounters()
    if (many) return call(() => many.release(hits), 'undo')
    const releaseOne = ({ key, resetsAt, isCleared }: CounterHit): Promise<void> =>
      isCleared ? call(() => raw().clear(key), 'clear') : call(() => raw().undo?.(key, resetsAt), 'undo')
    await Promise.all(hits.map(releaseOne))
  }

  const takeBack = (hits: CounterHit[]): Promise<void> =>
    release(hits.map((each) => ({ ...each, isCleared: false }))).catch(runtime.report)

  async function hitEach(counters: Counter[]): Promise<CounterHit[]> {
    const asked = counters.map(({ key, limit, isCleared }) => ({ key: keyOf(tenants, key), ...limit, isCleared }))
    const hitAll = asked.length > 1 && manyCounters()?.hit
    const counts = hitAll ? await call(() => hitAll(asked, runtime.now()), 'hit') : undefined
    const hits: CounterHit[] = []
    try {
      for (const [at, { key, limit, window, isCleared }] of asked.entries()) {
        if (!counts && hits.some(({ remaining }) => remaining < 0)) break
        const count = counts?.[at] ?? (await countOne(key, window))
        hits.push({ ...hitOf(limit, count), key, resetsAt: count.resetsAt, isCleared })
      }
    } catch (error) {
      await takeBack(hits)
      throw error
    }
    // A guess that one counter refuses is not held against the next.
    const refusing = hits.findIndex(({ remaining }) => remaining < 0)
    if (refusing >= 0) await takeBack(hits.splice(refusing + 1))
    return hits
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
    hitEach,
    release,
    async hitInBatch(key, rule) {
      const throttles = raw()
      const { hitMany } = throttles
      const tenant = hitMany && !goesRound(hitMany, throttles.hit) && tenants.sharing(shortcutOf(hitMany)?.fixed)
      if (!tenant) return hit(key, rule)
      const mine = { id: keyOf(tenants, key), window: rule.window }
      const counts = await batch(tenant, mine, async (tries) => countAll(tries, hitMany.bind(throttles)))
      return hitOf(rule.limit, await (counts.get(mine) as Promise<Count>))
    },
  }
}
