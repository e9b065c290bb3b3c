import type { ThrottleStore } from '../../contracts/store.ts'
import { DELETE, type RunScript } from './client.ts'

const HIT = `if tonumber(redis.call('HGET', KEYS[1], 'resetsAt') or 0) <= tonumber(ARGV[1]) then
  redis.call('HSET', KEYS[1], 'hits', 0, 'resetsAt', ARGV[2])
  redis.call('PEXPIRE', KEYS[1], ARGV[3])
end
return { redis.call('HINCRBY', KEYS[1], 'hits', ARGV[4]), redis.call('HGET', KEYS[1], 'resetsAt') }`
const UNDO = `local row = redis.call('HMGET', KEYS[1], 'hits', 'resetsAt')
if row[1] and tonumber(row[1]) > 0 and tonumber(row[2]) == tonumber(ARGV[1]) then
  redis.call('HINCRBY', KEYS[1], 'hits', -1)
end`

export function redisThrottles(run: RunScript, prefix: string): Required<ThrottleStore> {
  const keyOf = (key: string): string => `${prefix}throttle:${key}`

  const hitMany: Required<ThrottleStore>['hitMany'] = async (key, count, window, now) => {
    const [hits, resetsAt] = (await run(HIT, keyOf(key), now, now + window, window, count)) as unknown[]
    return { hits: Number(hits), resetsAt: Number(resetsAt) }
  }

  return {
    hitMany,
    hit: (key, window, now) => hitMany(key, 1, window, now),
    undo: async (key, resetsAt) => void (await run(UNDO, keyOf(key), resetsAt)),
    clear: async (key) => void (await run(DELETE, keyOf(key))),
  }
}
