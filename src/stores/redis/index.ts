import * as v from 'valibot'
import { group, parseOptions } from '../../values/option.ts'
import { sha256 } from '../../values/secret.ts'
import { type OwnerRef, type SessionRecord, type SessionStore, type Store, sameOwner } from '../store.ts'
import { type RedisClient, type RunScript, scriptRunner } from './client.ts'

export interface RedisStoreOptions<Extra extends object = object> {
  /** The store that keeps the tokens, usually `sqlStore(db)`. */
  tokens: Store<Extra>
  /** Put before every key. Default: `sanctum:`. */
  prefix?: string
}

// Lifetimes are relative, so the clocks of Redis and of the app need not agree.
const WRITE = `redis.call('HSET', KEYS[1], 'record', ARGV[1], 'lastUsedAt', ARGV[2])
redis.call('PEXPIRE', KEYS[1], ARGV[3])`
const READ = `return redis.call('HMGET', KEYS[1], 'record', 'lastUsedAt')`
const TOUCH = `local row = redis.call('HMGET', KEYS[1], 'record', 'lastUsedAt')
if row[1] and tonumber(row[2]) < tonumber(ARGV[1]) then
  local session = cjson.decode(row[1])
  redis.call('HSET', KEYS[1], 'lastUsedAt', ARGV[1])
  redis.call('PEXPIRE', KEYS[1], string.format('%d', math.min(session.keepFor, session.expiresAt - ARGV[1])))
end`
const DELETE = `return redis.call('DEL', KEYS[1])`
const INDEX = `redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[2])
redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[4]) then redis.call('PEXPIRE', KEYS[1], ARGV[4]) end`
const INDEXED = `return redis.call('ZRANGE', KEYS[1], 0, -1)`
const UNINDEX = `redis.call('ZREM', KEYS[1], ARGV[1])`
const HIT = `if tonumber(redis.call('HGET', KEYS[1], 'resetsAt') or 0) <= tonumber(ARGV[1]) then
  redis.call('HSET', KEYS[1], 'hits', 0, 'resetsAt', ARGV[2])
  redis.call('PEXPIRE', KEYS[1], ARGV[3])
end
return { redis.call('HINCRBY', KEYS[1], 'hits', 1), redis.call('HGET', KEYS[1], 'resetsAt') }`

const schema = group({
  tokens: v.custom((store) => Object(store).tokens, 'must be a store, such as sqlStore(db)'),
  prefix: v.optional(v.string(), 'sanctum:'),
})

/**
 * Keeps sessions and throttles in Redis, beside tokens in another store.
 *
 * @example
 * createSanctum({ store: redisStore(redis, { tokens: sqlStore(db) }), users })
 */
export function redisStore<Extra extends object = object>(
  client: RedisClient,
  options: RedisStoreOptions<Extra>,
): Store<Extra> {
  const { prefix } = parseOptions(schema, options, 'redisStore')
  const run = scriptRunner(client)
  const base = options.tokens
  return {
    tokens: base.tokens,
    families: base.families,
    sessions: redisSessions(run, prefix),
    throttles: {
      async hit(key, window, now) {
        const [hits, resetsAt] = (await run(HIT, `${prefix}throttle:${key}`, now, now + window, window)) as unknown[]
        return { hits: Number(hits), resetsAt: Number(resetsAt) }
      },
      clear: async (key) => void (await run(DELETE, `${prefix}throttle:${key}`)),
    },
    // Redis expires its own keys.
    prune: (rule) => base.prune(rule),
    migrate: () => base.migrate(),
    pendingMigrations: async () => (await base.pendingMigrations?.()) ?? [],
  }
}

function redisSessions(run: RunScript, prefix: string): SessionStore {
  const sessionKey = (id: string): string => `${prefix}session:${id}`
  const ownerKey = (owner: OwnerRef): string => `${prefix}owner:${sha256(`${owner.ownerType}\n${owner.ownerId}`)}`

  async function findByIds(ids: readonly string[]): Promise<SessionRecord[]> {
    const rows = (await Promise.all(ids.map((id) => run(READ, sessionKey(id))))) as (string | null)[][]
    return rows.flatMap(([record, used]) => (record ? { ...JSON.parse(record), lastUsedAt: Number(used) } : []))
  }

  async function remove(owner: OwnerRef, id: string): Promise<number> {
    const deleted = Number(await run(DELETE, sessionKey(id)))
    await run(UNINDEX, ownerKey(owner), id)
    return deleted
  }

  const list = async (owner: OwnerRef): Promise<SessionRecord[]> =>
    findByIds((await run(INDEXED, ownerKey(owner))) as string[])

  return {
    findByIds,
    list,
    async insert(session) {
      const { id, createdAt, lastUsedAt, expiresAt, keepFor } = session
      // The index comes first: a session that is missing from it could never be revoked with the others.
      await run(INDEX, ownerKey(session), id, createdAt, expiresAt, expiresAt - createdAt)
      await run(WRITE, sessionKey(id), JSON.stringify(session), lastUsedAt, Math.min(keepFor, expiresAt - createdAt))
    },
    touch: async (ids, time) => void (await Promise.all(ids.map((id) => run(TOUCH, sessionKey(id), time)))),
    async delete(owner, id) {
      const [session] = await findByIds([id])
      return session !== undefined && sameOwner(session, owner) && (await remove(owner, id)) > 0
    },
    async deleteAll(owner, exceptId) {
      const doomed = (await list(owner)).filter(({ id }) => id !== exceptId)
      return (await Promise.all(doomed.map(({ id }) => remove(owner, id)))).reduce((sum, one) => sum + one, 0)
    },
  }
}
