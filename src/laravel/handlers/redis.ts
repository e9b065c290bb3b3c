import { type RedisClient, scriptRunner } from '../../stores/redis/client.ts'
import { unserializeString } from '../codec/php.ts'
import { type Handler, MAX_STORED_BYTES } from './handler.ts'

// Clients decode replies as UTF-8, which would change the length of a binary string, so bytes above ASCII are escaped.
const READ = String.raw`local left = redis.call('PTTL', KEYS[1])
if left < 0 or redis.call('STRLEN', KEYS[1]) > ${MAX_STORED_BYTES} then return {} end
local escaped = string.gsub(redis.call('GET', KEYS[1]), '[%%\128-\255]', function(byte)
  return string.format('%%%02x', string.byte(byte))
end)
return { escaped, left }`
const TOUCH = `local left = redis.call('PTTL', KEYS[1])
if left >= 0 and left < tonumber(ARGV[1]) then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end`

function unescapeBytes(escaped: string): Buffer {
  const bytes = escaped.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
  return Buffer.from(bytes, 'latin1')
}

/** Laravel keeps no time in Redis. Each write gives the key a whole lifetime, so what is left of it tells the age. */
export function redisHandler(client: RedisClient, prefix: string, idle: number): Handler {
  const run = scriptRunner(client)

  return {
    async read(id, now) {
      const [escaped, left] = (await run(READ, prefix + id)) as unknown[]
      const payload = escaped === undefined ? undefined : unserializeString(unescapeBytes(String(escaped)))
      return payload && { payload, lastActivity: now + Number(left) - idle }
    },
    touch: async (id) => void (await run(TOUCH, prefix + id, idle)),
  }
}
