import { readFileSync } from 'node:fs'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { createBrowser } from '../support/app.ts'
import { startChild } from '../support/child.ts'
import { openDatabase } from '../support/databases.ts'
import { fixtures } from '../support/fixtures.ts'
import { eventually, lacks } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'

const { alice_all: alice } = fixtures.tokens
const bearer = (token) => ({ authorization: `Bearer ${token}` })

/** The server and its workers. The parent goes first, so that it starts no more. */
function signalAll(server, signal) {
  const pid = server.pid()
  process.kill(pid, signal)
  for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean)) {
    try {
      process.kill(Number(child), signal)
    } catch {
      // It ended by itself just now.
    }
  }
}

const FAULTS = {
  'killed and restarted': { begin: (server) => server.halt(), end: (server) => server.start() },
  paused: { begin: (server) => signalAll(server, 'SIGSTOP'), end: (server) => signalAll(server, 'SIGCONT') },
}

describe.skipIf(lacks('postgres', 'redis-server') || process.platform !== 'linux')('faults under load', () => {
  let database
  let redis
  let service

  beforeAll(async () => {
    database = await openDatabase('postgres')
    await database.reset('postgres')
    redis = await startRedis(['--appendonly', 'yes', '--appendfsync', 'always'])
  })
  afterEach(() => service.kill())
  afterAll(() => Promise.all([database.close(), redis.stop()]))

  async function start(SESSIONS) {
    const env = { SESSIONS, POSTGRES_URL: database.server.url, REDIS_URL: redis.url }
    service = await startChild(new URL('service.ts', import.meta.url), env)
    return (origin?) => createBrowser(fetch, { base: `http://127.0.0.1:${service.ready}`, origin })
  }

  const cases = [
    ['PostgreSQL', 'postgres'],
    ['Redis', 'ioredis'],
    ['Redis', 'redis'],
  ].flatMap((stack) => Object.keys(FAULTS).map((fault) => [...stack, fault]))

  test.each(cases)(
    '%s (sessions through %s) is %s: 503 meanwhile, no one in wrongly, and service returns',
    async (name, sessions, fault) => {
      const server = name === 'Redis' ? redis : database.server
      const client = await start(sessions)
      const [spa, loggedOut] = [client(), client()]
      for (const each of [spa, loggedOut]) await each.logIn('dave@example.test', { password: 'dave-password' })
      const deadCookie = { cookie: `sanctum_session=${loggedOut.jar.get('sanctum_session')}` }
      await loggedOut.post('/logout')

      const callers = {
        session: () => spa.get('/api/user'),
        token: () => client('').get('/api/user', bearer(alice.plain)),
        deadSession: () => client().get('/api/user', deadCookie),
        wrongSecret: () => client('').get('/api/user', bearer('1|wrong')),
      }
      const healthy = { session: 200, token: 200, deadSession: 401, wrongSecret: 401 }
      const broken = { session: 503, deadSession: 503, ...(name === 'PostgreSQL' && { token: 503, wrongSecret: 503 }) }
      const seen = new Set()
      let latest = {}
      let running = true
      const load = Object.entries(callers).flatMap(([who, call]) =>
        [1, 2, 3].map(async () => {
          for (let n = 0; running && n < 50_000; n++) {
            const { status } = await call()
            seen.add(`${who} ${status}`)
            latest[who] = status
          }
        }),
      )
      const reaches = (statuses) => {
        latest = {}
        return eventually(() => expect(latest).toEqual(statuses), 30)
      }

      try {
        await reaches(healthy)
        await FAULTS[fault].begin(server)
        // The fault lasts until every caller has had its 503, so those answers cannot have waited for the store.
        await reaches({ ...healthy, ...broken }).finally(() => FAULTS[fault].end(server))
        await reaches(healthy)
      } finally {
        running = false
        await Promise.all(load)
      }
      const allowed = [healthy, broken].flatMap((statuses) => Object.entries(statuses).map((pair) => pair.join(' ')))
      expect([...seen].sort()).toEqual(allowed.sort())
      expect(service.isAlive()).toBe(true)
    },
    120_000,
  )

  test('after kill -9 of the app, every token handed out works and every acknowledged revocation holds', async () => {
    let client = await start('postgres')
    const expected = new Map()
    const load = Array.from({ length: 8 }, async () => {
      for (let n = 0; n < 5000; n++) {
        const { token } = (await client('').post('/api/tokens/create', { token_name: 'x' }, bearer(alice.plain))).json
        if (n % 2 === 0) expected.set(token, 200)
        else if ((await client('').post('/logout', undefined, bearer(token))).status === 204) expected.set(token, 401)
      }
    })
    const stopped = Promise.allSettled(load)
    await eventually(() => expect(expected.size).toBeGreaterThan(200))
    await service.kill()
    expect((await stopped).map(({ status }) => status)).toEqual(Array(8).fill('rejected'))

    client = await start('postgres')
    const actual = new Map()
    for (const token of expected.keys()) actual.set(token, (await client('').get('/api/user', bearer(token))).status)
    expect(actual).toEqual(expected)
  }, 120_000)
})
