// Two tenants whose users and tokens have the same ids. The recipes are those of docs/tenants.md.
import { Kysely, PostgresDialect, SqliteDialect } from 'kysely'
import Libsql from 'libsql'
import pg from 'pg'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { HASH } from '../../support/app.ts'
import { openDatabase } from '../../support/databases.ts'
import { lacks } from '../../support/programs.ts'
import { startPgBouncer } from '../../support/servers.ts'
import { openApp, openSqlApp, times } from '../suites/setup.ts'
import { databaseEach } from './recipes/database-each.ts'
import { schemaEach } from './recipes/schema-each.ts'
import { currentTenant, tenant } from './recipes/tenant.ts'
import { usersOfTenant } from './recipes/tenant-column.ts'

const NAMES = ['acme', 'birch']
const inEach = (work) => Promise.all(NAMES.map((name, at) => tenant.run(name, () => work(name, at))))
const SCOPES = [
  ['with scope', { scope: () => tenant.getStore() }],
  ['without scope', {}],
]

/** `query` runs a statement as the current tenant. */
async function expectTenantsApart(db, query, options) {
  // 120 requests share four connections below, so on a busy machine the last ones wait for seconds.
  const app = openSqlApp(db, { storeTimeout: '50s', ...options })
  const { sanctum, clock, withToken } = app
  const own = await inEach(async (name) => {
    await app.store.migrate()
    // Only birch has soft deletes and a plan, so a table's columns must not be remembered for the other.
    const more = name === 'birch' ? ", deleted_at timestamp, plan text default 'gold'" : ''
    await query(`create table users (id integer primary key, email text, password text, name text${more})`)
    await query(`insert into users (id, email, password, name) values (1, 'n@example.test', '${HASH}', '${name}')`)
    const browser = app.browser()
    expect((await browser.logIn('n@example.test')).status).toBe(204)
    const create = async () => (await sanctum.createToken({ id: 1 }, 'ci')).plainTextToken
    return { tokens: [await create(), await create()], cookie: `sanctum_session=${browser.jar.get('sanctum_session')}` }
  })
  const withCookie = (cookie) => app.browser().get('/api/user', { cookie })
  const seen = ({ status, json }) => (status === 200 ? `${json.name} ${json.plan}` : status)

  // acme uses its token 1 and birch its token 2. Each also tries the other's credentials.
  clock.advance('5m')
  const rounds = await times(15, () =>
    inEach(async (_, at) => {
      const [mine, theirs] = [own[at], own[1 - at]]
      const requests = [
        withToken(mine.tokens[at]),
        withCookie(mine.cookie),
        withToken(theirs.tokens[at]),
        withCookie(theirs.cookie),
      ]
      return (await Promise.all(requests)).map(seen)
    }),
  )
  const expected = ['acme undefined', 'birch gold'].map((user) => [user, user, 401, 401])
  expect(rounds).toEqual(rounds.map(() => expected))

  clock.advance('5m')
  await tenant.run('birch', () => withCookie(own[1].cookie))
  // Outside any tenant, as at shutdown.
  await sanctum.close()
  expect(
    await inEach(() =>
      query('select cast(id as text) as id from personal_access_tokens where last_used_at is not null'),
    ),
  ).toEqual([[{ id: '1' }], [{ id: '2' }]])
  const idle = await inEach(
    async () => (await query('select last_used_at - created_at as ms from sanctum_sessions'))[0].ms / 60_000,
  )
  expect(idle).toEqual([5, 10])

  await tenant.run('birch', () => query("update users set deleted_at = '2030-01-01'"))
  expect(await inEach(async (_, at) => (await withToken(own[at].tokens[0])).status)).toEqual([200, 401])
  await sanctum.close()
  expect(app.errors).toEqual([])
}

describe.skipIf(lacks('postgres'))('PostgreSQL', () => {
  let postgres
  beforeAll(async () => {
    postgres = await openDatabase('postgres')
    for (const name of NAMES) await postgres.query(`create database ${name}`)
  })
  afterAll(() => postgres.close())

  function openPool(url) {
    const pool = new pg.Pool({ connectionString: url, max: 4 })
    onTestFinished(() => pool.end())
    return pool
  }
  const queryThrough = (db) => async (text) => (await db.query({ text })).rows
  async function emptySchemas() {
    for (const name of NAMES) await postgres.query(`drop schema if exists ${name} cascade; create schema ${name}`)
  }

  describe.each(SCOPES)('%s', (_, options) => {
    test('tenants with a database each never cross, and their uses are written to their own', async () => {
      const db = databaseEach(new Map(NAMES.map((name) => [name, openPool(postgres.server.url.replace(/\w+$/, name))])))
      await inEach(() => db.query({ text: 'drop schema public cascade; create schema public' }))
      await expectTenantsApart(db, queryThrough(db), options)
    })

    test('tenants with a schema each never cross, and their uses are written to their own', async () => {
      await emptySchemas()
      const db = schemaEach(openPool(postgres.server.url))
      await expectTenantsApart(db, queryThrough(db), options)
    })

    test("the same holds for Kysely's withSchema", async () => {
      await emptySchemas()
      const pool = openPool(postgres.server.url)
      const kysely = new Kysely({ dialect: new PostgresDialect({ pool }) })
      const db = new Proxy(kysely, {
        get(_, name) {
          const scoped = kysely.withSchema(tenant.getStore() ?? 'public')
          return typeof scoped[name] === 'function' ? scoped[name].bind(scoped) : scoped[name]
        },
      })
      await expectTenantsApart(db, queryThrough(schemaEach(pool)), options)
    })

    test.skipIf(lacks('pgbouncer'))('the same holds for schemas behind PgBouncer', async () => {
      await emptySchemas()
      const bouncer = await startPgBouncer(postgres.server)
      onTestFinished(bouncer.stop)
      const db = schemaEach(openPool(bouncer.url))
      await expectTenantsApart(db, queryThrough(db), options)
    })
  })

  test("a citext address matches in any case where the tenant's search path lacks the extension", async () => {
    await postgres.reset()
    await emptySchemas()
    await postgres.query('create extension citext; create table acme.users (id integer, email citext)')
    await postgres.query("insert into acme.users values (1, 'Ann@example.test')")
    const { findByEmail } = sqlUsers(schemaEach(openPool(postgres.server.url)))
    const found = await tenant.run('acme', () => findByEmail('ann@example.test', 'ann@example.test'))
    expect(found).toMatchObject({ id: 1 })
  })

  test('with a tenant column, credentials work in their own tenant alone, and one address may be in both', async () => {
    await postgres.reset()
    await postgres.query('create table users (id integer primary key, tenant text, email text, password text)')
    const { sanctum, store, browser, withToken } = openApp({
      store: sqlStore(postgres.db),
      users: usersOfTenant(postgres.db),
    })
    await store.migrate()
    await inEach((name, id) => postgres.query("insert into users values (?, ?, 'n@example.test', ?)", [id, name, HASH]))
    const own = await inEach(async (_, id) => {
      const client = browser()
      expect((await client.logIn('n@example.test')).status).toBe(204)
      return {
        cookie: `sanctum_session=${client.jar.get('sanctum_session')}`,
        pair: await sanctum.createTokenPair({ id }, 'ci'),
      }
    })
    const tenantsSeen = await inEach(async () => {
      const requests = own.flatMap(({ cookie, pair }) => [
        withToken(pair.plainTextToken),
        browser().get('/api/user', { cookie }),
      ])
      return (await Promise.all(requests)).map(({ json }) => json.tenant)
    })
    expect(tenantsSeen).toEqual([
      ['acme', 'acme', undefined, undefined],
      [undefined, undefined, 'birch', 'birch'],
    ])
    expect(await inEach((_, at) => sanctum.refresh(own[1 - at].pair.refreshToken))).toEqual([null, null])
  })
})

test.each(SCOPES)('SQLite files behind one proxy share no prepared statement, %s', async (_, options) => {
  const files = { acme: await openDatabase('sqlite'), birch: await openDatabase('sqlite') }
  onTestFinished(() => Promise.all([files.acme.close(), files.birch.close()]))
  const db = new Proxy(files.acme.db, {
    get: (target, name) =>
      typeof target[name] === 'function' ? (...args) => files[currentTenant()].db[name](...args) : target[name],
  })
  await expectTenantsApart(db, (sql) => files[currentTenant()].query(sql), options)
})

test("Kysely's withSchema is refused where we cannot follow it", () => {
  const kysely = new Kysely({ dialect: new SqliteDialect({ database: new Libsql(':memory:') }) })
  expect(() => sqlStore(kysely.withSchema('acme'))).toThrow('withSchema')
})
