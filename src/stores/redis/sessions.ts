import { newestFirst, pageOf, sameOwner } from '../../contracts/records.ts'
import type { OwnerRef, SessionRecord, SessionStore } from '../../contracts/store.ts'
import { sha256 } from '../../values/secret.ts'
import { DELETE, type RedisClient, type RunScript } from './client.ts'
import { keysAfter } from './scan.ts'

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
const INDEX = `redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[2])
redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[4]) then redis.call('PEXPIRE', KEYS[1], ARGV[4]) end`
const INDEXED = `return redis.call('ZRANGE', KEYS[1], 0, -1)`
const UNINDEX = `redis.call('ZREM', KEYS[1], ARGV[1])`

const sum = (counts: unknown[]): number => counts.reduce<number>((total, count) => total + Number(count), 0)

export function redisSessions(client: RedisClient, run: RunScript, prefix: string): Required<SessionStore> {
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
      return sum(await Promise.all(doomed.map(({ id }) => remove(owner, id))))
    },
    listPage: async (owner, page) => pageOf(await list(owner), newestFirst, page),
    // The owners' indexes stay, since a login may be adding to one. They expire by themselves.
    async clear(onBatch) {
      let deleted = 0
      for await (const found of keysAfter(client, sessionKey(''))) {
        // With a colon, it is the key of another store whose prefix starts like this.
        const ids = found.filter((id) => !id.includes(':'))
        deleted += sum(await Promise.all(ids.map((id) => run(DELETE, sessionKey(id)))))
        onBatch?.()
      }
      return deleted
    },
  }
}
