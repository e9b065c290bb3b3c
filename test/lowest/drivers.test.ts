import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import Redis from 'ioredis'
import { Kysely, PostgresDialect } from 'kysely'
import { createClient } from 'redis'
import { redisStore } from 'sanctum-ts/redis'
import { storeSuite } from 'sanctum-ts/testing'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { emptySqlStore, openSqlApp } from '../stores/suites/setup.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { fixtures } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'

async function openBetterSqlite() {
  const env = { ...process.env, CFLAGS: '-O0 -w', CXXFLAGS: '-O0 -w', npm_config_build_from_source: 'true' }
  const args = ['rebuild', 'better-sqlite3', '--ignore-scripts=false']
  await promisify(execFile)('npm', args, { cwd: import.meta.dirname, env })
  return openDatabase('sqlite', ':memory:', (await import('better-sqlite3')).default)
}

const overKysely = ({ db }) => new Kysely({ dialect: new PostgresDialect({ pool: db }) })

for (const [name, engine, { open = () => openDatabase(engine), handle = ({ db }) => db } = {}] of [
  ['pg', 'postgres'],
  ['kysely', 'postgres', { handle: overKysely }],
  ['mysql2', 'mysql'],
  ['libsql', 'sqlite'],
  ['better-sqlite3', 'sqlite', { open: openBetterSqlite }],
]) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(name, () => {
    let database
    beforeAll(async () => {
      database = await open()
    }, 600_000)
    afterAll(() => database?.close())

    for (const { name, run } of storeSuite(() => emptySqlStore(database, handle(database)))) test(name, run)

    test("lets in a token and a login of Laravel's database", async () => {
      await database.reset(engine)
      const { store, browser, withToken, errors } = openSqlApp(handle(database), { now: Date.now })
      await store.migrate()
      expect((await withToken(fixtures.tokens.alice_future.plain)).json).toMatchObject({ id: 1 })
      const [spa, { email, password }] = [browser(), fixtures.users.dave]
      await spa.logIn(email, { password })
      expect((await spa.get('/api/user')).json).toMatchObject({ email })
      expect(errors).toEqual([])
    })
  })
}

describe.skipIf(lacks('redis-server')).each([
  ['ioredis', (url) => new Redis(url)],
  ['redis', (url) => createClient({ url })],
])('%s', (name, create) => {
  let [sqlite, server, client] = []
  let prefixes = 0
  beforeAll(async () => {
    ;[sqlite, server] = await Promise.all([openDatabase('sqlite'), startRedis()])
    client = create(server.url)
    if (name === 'redis') await client.connect()
  })
  afterAll(() => client.quit().then(() => Promise.all([sqlite.close(), server.stop()])))

  const emptyStore = async () => redisStore(client, { tokens: await emptySqlStore(sqlite), prefix: `${++prefixes}:` })
  for (const { name, run } of storeSuite(emptyStore)) test(name, run)
})
