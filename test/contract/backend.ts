// The contract server's data: a Laravel dump, an instance over it, and the actions that go behind its back.
import Redis from 'ioredis'
import { createSanctum, currentRequestHost } from 'sanctum-ts'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { openDatabase } from '../support/databases.ts'
import { fixtures, vectors } from '../support/fixtures.ts'
import { startRedis } from '../support/servers.ts'

const USER = 'App\\Models\\User'
const TEAM = 'App\\Models\\Team'
const ago = (minutes) => Date.now() - minutes * 60_000
const sqlTime = (minutes) =>
  minutes == null ? null : new Date(ago(minutes)).toISOString().slice(0, 19).replace('T', ' ')

function configure(provider, store, config) {
  const owners = config.usersOnly ? [USER] : [USER, TEAM, 'device']
  const stateful = config.stateful ?? ['localhost:3000', 'spa.example.test']
  const { key, secret, encryption_master_key_base64: encryptionKey } = vectors.pusher
  const sanctum = createSanctum({
    store,
    users: provider('users'),
    owners: { [TEAM]: provider('teams'), device: provider('devices') },
    stateful: stateful.map((entry) => (entry === '{{current_request_host}}' ? currentRequestHost() : entry)),
    cookie: {
      name: 'laravel_session',
      ...Object.fromEntries(Object.entries(config.cookie ?? {}).filter(([, set]) => set !== null)),
    },
    expiration: config.expirationMinutes ? `${config.expirationMinutes}m` : null,
    tokenPrefix: config.tokenPrefix,
    trackLastUsed: config.trackLastUsed,
    passwords: config.cheapHashes ? { cost: 4 } : {},
    broadcasting: { key, secret, encryptionKey },
    routes: {
      login: true,
      mobileToken: true,
      broadcasting: true,
      user: { owners },
      sessions: true,
      tokens: { owners, allowTokens: true },
    },
  })
  sanctum.channel('orders.{id}', (user, { id }) => String(user.id) === id)
  sanctum.channel('chat.{room}', ({ id, name }, { room }) => room !== 'closed' && { id, name })
  return { sanctum, owners }
}

export async function openBackend(kind) {
  const database = await openDatabase(['redis', 'mongodb'].includes(kind) ? 'sqlite' : kind)
  const { db, query } = database
  const redisServer = kind === 'redis' ? await startRedis() : undefined
  const redis = redisServer && new Redis(redisServer.url)
  const mongo = kind === 'mongodb' ? await (await import('./mongodb.ts')).openMongo() : undefined
  const provider = mongo?.provider ?? ((table) => sqlUsers(db, { table }))
  const storeHash = mongo?.storeHash ?? ((id, hash) => query('update users set password = ? where id = ?', [hash, id]))
  let sanctum

  async function setPassword(id, password) {
    await storeHash(id, await sanctum.hashPassword(password))
  }

  const cheap = new Map()
  async function storeCheapHashes() {
    for (const { id, password, hash } of Object.values(fixtures.users)) {
      if (hash !== 'bcrypt cost 12') continue
      if (!cheap.has(id)) cheap.set(id, await sanctum.hashPassword(password))
      await storeHash(id, cheap.get(id))
    }
  }

  const actions = {
    set_password: ({ user, password }) => setPassword(user, password),
    delete_user: ({ user }) => query('delete from users where id = ?', [user]),
    prune: ({ hours }) => sanctum.pruneExpired({ hours: hours ?? undefined }),
    async set_token_times({ id, created_minutes_ago: created, expired_minutes_ago: expired }) {
      await query('update personal_access_tokens set created_at = ? where id = ?', [sqlTime(created), id])
      if (expired !== undefined)
        await query('update personal_access_tokens set expires_at = ? where id = ?', [sqlTime(expired), id])
    },
    async age_sessions({ minutes }) {
      const time = Math.floor(ago(minutes))
      if (!redis) return query('update sanctum_sessions set last_used_at = ?', [time])
      for (const key of await redis.keys('sanctum:session:*')) await redis.hset(key, 'lastUsedAt', time)
    },
    async inspect_tokens() {
      const rows = await query('select id, last_used_at from personal_access_tokens order by id')
      const idsOf = (some) => some.map(({ id }) => Number(id))
      return { ids: idsOf(rows), used_ids: idsOf(rows.filter((row) => row.last_used_at !== null)) }
    },
    async inspect_token({ id }) {
      const [row] = await query('select * from personal_access_tokens where id = ?', [id])
      return row && { ...row, id: Number(row.id), tokenable_id: Number(row.tokenable_id) }
    },
    async inspect_password({ user }) {
      const [row] = await query('select password from users where id = ?', [user])
      return { hash_prefix: row.password.slice(0, 7) }
    },
    ...mongo?.actions,
  }

  return {
    async reset(config) {
      await sanctum?.close()
      await database.reset(database.engine)
      // A TIMESTAMP ends in 2038, and the contract stores a later expiry. This is the change that docs/storage.md
      // advises; the refusal without it has a test of its own.
      if (kind === 'mysql') await query('alter table personal_access_tokens modify expires_at datetime null')
      if (redis) await redis.flushall()
      await mongo?.copyFrom(query)
      const store = mongo?.store() ?? (redis ? redisStore(redis, { tokens: sqlStore(db) }) : sqlStore(db))
      await store.migrate()
      const configured = configure(provider, store, config)
      sanctum = configured.sanctum
      if (config.cheapHashes) await storeCheapHashes()
      return { ...configured, setPassword }
    },
    async act(action) {
      await sanctum.close()
      return (await actions[action.type](action)) ?? null
    },
    async close() {
      await sanctum?.close()
      if (redis) redis.disconnect()
      await Promise.all([database.close(), redisServer?.stop(), mongo?.close()])
    },
  }
}
