import * as v from 'valibot'
import type { ThrottleStore } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { type Duration, positiveDuration, SECOND } from '../values/duration.ts'
import { count } from '../values/option.ts'
import { createBatch } from './batch.ts'
import { keyOf } from './notes.ts'
import type { StorePart } from './port.ts'
import type { Repairs } from './repairs.ts'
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

type Counted = { key: string; resetsAt: number; isCleared: boolean }
type CounterHit = Hit & Counted

export interface Throttle {
  hit(key: unknown[], limit: Limit): Promise<Hit>
  /** As `hit`. The tries at one key that arrive together cost one write, and each still gets its own place. */
  hitInBatch(key: unknown[], limit: Limit): Promise<Hit>
  /** In their order, up to the first that refuses. If the store fails, none stays counted. */
  hitEach(counters: Counter[]): Promise<CounterHit[]>
  release(hits: CounterHit[]): Promise<unknown>
}

type Try = { id: string; window: number }
type Count = Awaited<ReturnType<ThrottleStore['hit']>>

export function createThrottle(
  { raw, call }: StorePart<ThrottleStore>,
  tenants: Tenants,
  repairs: Repairs,
  runtime: Runtime,
): Throttle {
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

  function release(hits: Counted[]): Promise<unknown> {
    const many = hits.length > 1 && manyCounters()
    if (!many && hits.length !== 1) return Promise.all(hits.map((each) => release([each])))
    const { key, resetsAt, isCleared } = hits[0] as Counted
    const send = (): unknown => (many ? many.release(hits) : isCleared ? raw().clear(key) : raw().undo?.(key, resetsAt))
    return call(send, !many && isCleared ? 'clear' : 'undo').catch((error) => {
      // Taking a hit back twice would give a free guess, so it is sent again only if it surely did not run.
      repairs.after(error, async (outcome) => outcome === 'failed' && release(hits).catch(() => {}))
      throw error
    })
  }

  const takeBack = (hits: Counted[]): Promise<unknown> =>
    release(hits.map((each) => ({ ...each, isCleared: false }))).catch(runtime.report)

  /** A hit that lands after its call has timed out was no guess. */
  const orTakenBack = (keys: string[], counting: Promise<Count | Count[]>): Promise<Count[]> =>
    counting.then(
      (counts) => [counts].flat(),
      (error) => {
        repairs.after(error, async (outcome) => {
          const counts = typeof outcome === 'object' ? ([outcome.value].flat() as Count[]) : []
          await takeBack(counts.map(({ resetsAt }, at) => ({ key: keys[at] as string, resetsAt, isCleared: false })))
        })
        throw error
      },
    )

  async function hitEach(counters: Counter[]): Promise<CounterHit[]> {
    const asked = counters.map(({ key, limit, isCleared }) => ({ key: keyOf(tenants, key), ...limit, isCleared }))
    const hitAll = asked.length > 1 && manyCounters()?.hit
    const counts = hitAll
      ? await orTakenBack(
          asked.map(({ key }) => key),
          call(() => hitAll(asked, runtime.now()), 'hit'),
        )
      : undefined
    const hits: CounterHit[] = []
    try {
      for (const [at, { key, limit, window, isCleared }] of asked.entries()) {
        if (!counts && hits.some(({ remaining }) => remaining < 0)) break
        const count = counts?.[at] ?? ((await orTakenBack([key], countOne(key, window)))[0] as Count)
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
