import assert from 'node:assert/strict'
import type { Store } from '../../contracts/store.ts'
import { MINUTE } from '../../values/duration.ts'
import { atOnce, type Checks, newHash, RACERS } from './subject.ts'

async function hit(store: Store, key: string, now: number): Promise<[hits: number, resetsAt: number]> {
  const { hits, resetsAt } = await store.throttles.hit(key, MINUTE, now)
  return [hits, resetsAt]
}

export const throttleChecks: Checks = {
  async 'counts within a window that later hits do not extend'({ store, now }) {
    const key = newHash()
    assert.deepEqual(await hit(store, key, now + 1), [1, now + MINUTE + 1])
    assert.deepEqual(await hit(store, key, now + 2), [2, now + MINUTE + 1])
    assert.deepEqual(await hit(store, key, now + MINUTE), [3, now + MINUTE + 1])
    assert.deepEqual(await hit(store, key, now + MINUTE + 1), [1, now + 2 * MINUTE + 1])
  },

  async 'gives each of many concurrent hits a count of its own'({ store, now }) {
    const key = newHash()
    // Once for a new key, and once at the turn of a window.
    for (const time of [now, now + MINUTE]) {
      const results = await atOnce(RACERS, () => hit(store, key, time))
      assert.deepEqual(
        results.sort(([a], [b]) => a - b),
        results.map((_, index) => [index + 1, time + MINUTE]),
      )
    }
  },

  async 'counts and clears each key apart'({ store, now }) {
    const [key, other] = [newHash(), newHash()]
    await store.throttles.clear(key)
    await hit(store, key, now)
    assert.deepEqual(await hit(store, other, now), [1, now + MINUTE])
    await store.throttles.clear(key)
    assert.deepEqual(await hit(store, key, now + 1), [1, now + MINUTE + 1])
    assert.deepEqual(await hit(store, other, now + 1), [2, now + MINUTE])
  },
}
