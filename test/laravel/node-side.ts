// The Node service beside Laravel, and the places where Laravel keeps sessions.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Hono } from 'hono'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { createSanctum } from 'sanctum-ts'
import { sanctumHono } from 'sanctum-ts/hono'
import { eloquentJson, fromLaravel, laravelSession } from 'sanctum-ts/laravel'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { createApp, createClock } from '../support/app.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { startRedis } from '../support/servers.ts'
import { COOKIE, KEY, sealCookie, serialize, vector } from './php-side.ts'

export const RECORDED = vector('cbc-database-php')
/** When the recorded sessions were last active. */
export const START = RECORDED.stored.last_activity * 1000
export const ID = RECORDED.session_id
export const PREFIX = 'laravel-database-laravel-cache-'
const LIFETIME = 120 * 60_000

/** `settled` waits for the writes that run behind the answers. */
export function createService(place, laravel = {}, { start = START, ...options } = {}) {
  const clock = createClock(start)
  const pending = []
  const guards = [laravelSession({ key: KEY, cookieName: COOKIE, sessions: place.option, ...laravel })]
  const app = createApp({
    guards,
    now: clock.now,
    waitUntil: (work) => pending.push(work),
    ...options,
    routes: { login: false, ...options.routes },
  })
  app.alice.password = RECORDED.user.password
  const send = (method, path, cookie, headers) =>
    app.browser().send(method, path, { headers: { cookie: `${COOKIE}=${cookie}`, ...headers } })
  return {
    ...app,
    clock,
    guards,
    pending,
    settled: () => Promise.all(pending),
    user: (cookie = sealCookie(ID), headers = {}) => send('GET', '/api/user', cookie, headers),
    order: (headers, cookie = sealCookie(ID)) => send('POST', '/api/orders', cookie, headers),
  }
}

export async function sqlPlace(engine) {
  const database = await openDatabase(engine)
  const { db, query } = database
  await database.reset(engine)
  const remove = (id) => query('delete from sessions where id = ?', [id])
  return {
    database,
    option: { database: db },
    clear: () => query('delete from sessions'),
    close: database.close,
    remove,
    async put(id, payload, time = START) {
      await remove(id)
      const values = [id, Buffer.from(payload).toString('base64'), time / 1000]
      await query('insert into sessions (id, payload, last_activity) values (?, ?, ?)', values)
    },
    async get(id) {
      const [row] = await query('select payload, last_activity from sessions where id = ?', [id])
      return row && { payload: Buffer.from(row.payload, 'base64'), time: row.last_activity * 1000 }
    },
  }
}

export function folderPlace() {
  const root = mkdtempSync(join(tmpdir(), 'sanctum-'))
  const folder = join(root, 'sessions')
  const remove = (id) => rmSync(join(folder, id), { recursive: true, force: true })
  mkdirSync(folder)
  return {
    option: { folder },
    remove,
    clear() {
      remove('')
      mkdirSync(folder)
    },
    close: () => rmSync(root, { recursive: true }),
    put(id, payload, time = START) {
      writeFileSync(join(folder, id), payload)
      utimesSync(join(folder, id), time / 1000, time / 1000)
    },
    get(id) {
      const stats = statSync(join(folder, id), { throwIfNoEntry: false })
      return stats && { payload: readFileSync(join(folder, id)), time: stats.mtimeMs }
    },
  }
}

/** Redis has its own clock, so here it is always START, and a session is aged by shortening what it has left. */
export async function redisPlace(library) {
  const server = await startRedis()
  const admin = new Redis(server.url)
  const redis = library === 'ioredis' ? new Redis(server.url) : await createClient({ url: server.url }).connect()
  return {
    admin,
    option: { redis, prefix: PREFIX },
    clear: () => admin.flushall(),
    remove: (id) => admin.del(PREFIX + id),
    async close() {
      await Promise.all([admin.quit(), redis.quit()])
      await server.stop()
    },
    async put(id, payload, time = START) {
      await admin.set(PREFIX + id, serialize(Buffer.from(payload)))
      await admin.pexpire(PREFIX + id, LIFETIME - (START - time))
    },
    async get(id) {
      const value = await admin.getBuffer(PREFIX + id)
      if (!value) return undefined
      const time = START - LIFETIME + (await admin.pttl(PREFIX + id))
      // To the minute, since that clock runs on during a test.
      return { payload: value.subarray(value.indexOf('"') + 1, -2), time: Math.ceil(time / 60_000) * 60_000 }
    },
  }
}

export const PLACES = [
  { name: 'SQLite', driver: 'database', dump: 'sqlite' },
  { name: 'PostgreSQL', driver: 'database', dump: 'postgres' },
  { name: 'MariaDB', driver: 'database', dump: 'mysql' },
]
  .map((place) => ({ ...place, needs: PROGRAMS[place.dump], open: () => sqlPlace(place.dump) }))
  .concat(
    { name: 'files', driver: 'file', needs: [], open: folderPlace },
    { name: 'Redis through ioredis', driver: 'redis', needs: ['redis-server'], open: () => redisPlace('ioredis') },
    { name: 'Redis through redis', driver: 'redis', needs: ['redis-server'], open: () => redisPlace('redis') },
  )

/** The Node half of the shop in app/, set up from the live app's .env as the manual says. */
export function nodeBeside({ dotenv, database: { db }, redis }, { login = false, ...options }) {
  const clock = createClock(Date.now())
  const errors = []
  const sanctum = createSanctum({
    ...fromLaravel(dotenv, { database: db, redis, login }),
    store: sqlStore(db),
    users: sqlUsers(db, { toJson: eloquentJson() }),
    routes: { user: true, ...(login && { login: { fortify: true }, confirmPassword: true, sessions: true }) },
    now: clock.now,
    onError: (error) => errors.push(error),
    ...options,
  })
  const guard = sanctumHono(sanctum)
  const app = new Hono()
    .use(guard.middleware())
    .post('/api/orders', guard.auth(), (c) => c.json({ owner: c.var.auth.user.name }))
    .get('/api/secrets', guard.auth({ confirmed: '5m' }), (c) => c.json({}))
  const fetch = (request, env = { incoming: { socket: { remoteAddress: '203.0.113.1' } } }) => app.fetch(request, env)
  return { sanctum, clock, errors, fetch }
}
