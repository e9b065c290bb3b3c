import { isIPv6 } from 'node:net'
import * as v from 'valibot'
import type { ThrottleStore } from '../stores/store.ts'
import { positiveDuration, SECOND } from '../values/duration.ts'
import { count } from '../values/option.ts'
import { sha256 } from '../values/secret.ts'
import type { Runtime } from './runtime.ts'

export const limitOptions = { limit: v.optional(count, 5), window: v.optional(positiveDuration, '1m') }

export interface Throttle {
  /** Counts one try. Gives the seconds to wait if that is one too many, and 0 if not. */
  hit(key: unknown[], rule: { limit: number; window: number }): Promise<number>
  clear(key: unknown[]): Promise<void>
}

export function createThrottle(store: ThrottleStore, runtime: Runtime): Throttle {
  // Hashed, so that keys are of one length and no e-mail address is stored.
  const idOf = (key: unknown[]): string => sha256(JSON.stringify(key))
  return {
    async hit(key, { limit, window }) {
      const now = runtime.now()
      const { hits, resetsAt } = await store.hit(idOf(key), window, now)
      return hits <= limit ? 0 : Math.max(1, Math.ceil((resetsAt - now) / SECOND))
    },
    clear: (key) => store.clear(idOf(key)),
  }
}

/** Who counts as one client: an IPv4 address, or an IPv6 /56, since one subscriber holds that many addresses. */
export function networkOf(address: string): string {
  const bare = address.replace(/%.*/, '')
  if (!isIPv6(bare)) return address
  const [head = [], tail = []] = new URL(`http://[${bare}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => (half ? half.split(':').map((group) => Number.parseInt(group, 16)) : []))
  const groups: number[] = [...head, ...Array(8 - head.length - tail.length).fill(0), ...tail]
  const bytes = groups.flatMap((group) => [group >> 8, group & 255])
  const isMappedIPv4 = groups.slice(0, 6).join() === '0,0,0,0,0,65535'
  return isMappedIPv4 ? bytes.slice(12).join('.') : `${bytes.slice(0, 7).join(':')}/56`
}
