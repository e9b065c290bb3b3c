import type { NoteStore } from '../../contracts/store.ts'
import type { RunScript } from './client.ts'

// A lifetime that is not above zero deletes the key.
const PUT = `redis.call('HSET', KEYS[1], 'text', ARGV[1], 'expiresAt', ARGV[2])
redis.call('PEXPIRE', KEYS[1], ARGV[3])`
const GET = `return redis.call('HMGET', KEYS[1], 'text', 'expiresAt')`

export function redisNotes(run: RunScript, prefix: string): NoteStore {
  const keyOf = (key: string): string => `${prefix}note:${key}`
  return {
    async put(key, text, expiresAt, now) {
      await run(PUT, keyOf(key), text, expiresAt, Math.ceil(expiresAt - now))
      return true
    },
    async get(key, now) {
      const [text, expiresAt] = (await run(GET, keyOf(key))) as unknown[]
      return Number(expiresAt) > now ? String(text) : undefined
    },
  }
}
