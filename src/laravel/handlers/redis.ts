import { DELETE, isFixedClient, type RedisClient, scriptRunner } from '../../stores/redis/client.ts'
import { keysAfter } from '../../stores/redis/scan.ts'
import { serializeString, unserializeString } from '../codec/php.ts'
import { type Handler, MAX_STORED_BYTES, SESSION_ID, type StoredSession } from './handler.ts'

// Clients take text for UTF-8, which would change the length of a binary string. So in both directions, bytes above
// ASCII travel as %xx.
const ESCAPED = String.raw`local function escaped(text)
  return (string.gsub(text, '[%%\128-\255]', function(byte) return string.format('%%%02x', string.byte(byte)) end))
end`
const UNESCAPED = `local function unescaped(text)
  return (string.gsub(text, '%%(..)', function(hex) return string.char(tonumber(hex, 16)) end))
end`

// Laravel's cache shares the prefix, and keeps other types there too.
const READ = `${ESCAPED}
if redis.call('TYPE', KEYS[1]).ok ~= 'string' then return {} end
local left = redis.call('PTTL', KEYS[1])
if left < 0 or redis.call('STRLEN', KEYS[1]) > ${MAX_STORED_BYTES} then return {} end
return { escaped(redis.call('GET', KEYS[1])), left }`
const LEFT_IF_TOO_LARGE = `if redis.call('TYPE', KEYS[1]).ok ~= 'string' then return -1 end
if redis.call('STRLEN', KEYS[1]) <= ${MAX_STORED_BYTES} then return -1 end
return redis.call('PTTL', KEYS[1])`
const TOUCH = `local left = redis.call('PTTL', KEYS[1])
if left >= 0 and left < tonumber(ARGV[1]) then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end`
const INSERT = `${UNESCAPED}
redis.call('SET', KEYS[1], unescaped(ARGV[1]), 'PX', ARGV[2])`
const REPLACE = `${UNESCAPED}
local left = redis.call('PTTL', KEYS[1])
if left <= 0 or redis.call('GET', KEYS[1]) ~= unescaped(ARGV[1]) then return 0 end
redis.call('SET', KEYS[1], unescaped(ARGV[2]), 'PX', left)
return 1`

function escapeValue(payload: Buffer): string {
  const bytes = serializeString(payload).toString('latin1')
  return bytes.replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`)
}

function unescapeValue(escaped: string): Buffer | undefined {
  const bytes = escaped.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
  return unserializeString(Buffer.from(bytes, 'latin1'))
}

/** Laravel keeps no time in Redis. Each write gives the key a whole lifetime, so what is left of it tells the age. */
export function redisHandler(client: RedisClient, prefix: string, idle: number): Handler {
  const run = scriptRunner(client)

  async function read(id: string, now: number): Promise<StoredSession | undefined> {
    const [escaped, left] = (await run(READ, prefix + id)) as unknown[]
    const payload = escaped === undefined ? undefined : unescapeValue(String(escaped))
    return payload && { id, payload, lastActivity: now + Number(left) - idle }
  }

  return {
    isFixed: isFixedClient(client),
    // One key a script, since the keys of a batch may be on different servers of a cluster.
    read: async (ids, now) => (await Promise.all(ids.map((id) => read(id, now)))).filter((each) => each !== undefined),
    async activityIfTooLarge(id, now) {
      const left = Number(await run(LEFT_IF_TOO_LARGE, prefix + id))
      return left > 0 ? now + left - idle : undefined
    },
    touch: async (id) => void (await run(TOUCH, prefix + id, idle)),
    insert: async ({ id, payload }) => void (await run(INSERT, prefix + id, escapeValue(payload), idle)),
    replace: async (id, old, payload) =>
      Number(await run(REPLACE, prefix + id, escapeValue(old), escapeValue(payload))) === 1,
    delete: async (id) => Number(await run(DELETE, prefix + id)) === 1,
    async *allIds() {
      for await (const ends of keysAfter(client, prefix)) yield ends.filter((end) => SESSION_ID.test(end))
    },
    limit:
      "Laravel's Redis sessions have no index by user, so every key was read. A session that began meanwhile may " +
      'have been missed, and a Laravel request that was still running writes its session back.',
  }
}
