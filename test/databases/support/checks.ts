// What every handle must do. It needs no test runner, so Bun and workerd run it too.
import assert from 'node:assert/strict'
import { laravelSession } from 'sanctum-ts/laravel'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { createApp, HASH, PASSWORD } from '../../support/app.ts'

const OWN_TABLES = {
  postgres: "select tablename as name from pg_tables where tablename like 'sanctum%'",
  mysql:
    "select table_name as name from information_schema.tables where table_schema = database() and table_name like 'sanctum%'",
  sqlite: "select name from sqlite_master where type = 'table' and name like 'sanctum%'",
}
const TYPES = {
  postgres: { time: 'timestamp(0)', json: 'jsonb', bytes: 'bytea', literal: "'\\x00ff'" },
  mysql: { time: 'timestamp null', json: 'text', bytes: 'blob', literal: "x'00ff'" },
  sqlite: { time: 'datetime', json: 'text', bytes: 'blob', literal: "x'00ff'" },
}
const NEXT_TOKEN_ID = {
  postgres: (last) => `select setval('personal_access_tokens_id_seq', ${last})`,
  mysql: (last) => `alter table personal_access_tokens auto_increment = ${last + 1n}`,
  sqlite: (last) => `update sqlite_sequence set seq = ${last} where name = 'personal_access_tokens'`,
}
// As doubles, these two are one number.
const [EVEN, ODD] = ['9007199254740992', '9007199254740993']

async function emptyStore({ db, engine, query }) {
  const store = sqlStore(db)
  await store.migrate()
  const tables = (await query(OWN_TABLES[engine])).map(({ name }) => name).filter((name) => name !== 'sanctum_schema')
  for (const name of ['personal_access_tokens', ...tables]) await query(`delete from ${name}`)
  return store
}

/** An app whose users are Alice, Bob, who is deleted, and two with large ids. */
export async function appOver(handle, options = {}) {
  const { db, engine, query } = handle
  const { time, bytes, literal } = TYPES[engine]
  await query('drop table if exists users')
  await query(`create table users (id bigint primary key, email varchar(99), password varchar(99), full_name varchar(99),
    length integer, photo ${bytes}, created_at ${time}, deleted_at ${time})`)
  await query(`insert into users values
    (1, 'alice@example.test', '${HASH}', 'Alice', 7, ${literal}, '2030-01-02 03:04:05', null),
    (2, 'bob@example.test', '${HASH}', 'Bob', 0, null, null, '2020-01-01 00:00:00'),
    (${EVEN}, 'even', null, 'Even', 0, null, null, null), (${ODD}, 'odd', null, 'Odd', 0, null, null, null)`)
  return createApp({ store: await emptyStore(handle), users: sqlUsers(db), ...options })
}

/** What a request with a token costs, and one with a session. `count` gives the number of statements so far. */
export async function statementsPerRequest(handle, options, count) {
  const { sanctum, withToken, browser } = await appOver(handle, options)
  const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'one')
  const spa = browser()
  await spa.logIn()
  const requests = [() => withToken(plainTextToken), () => spa.get('/api/user')]
  // The first use is written down, which is a statement more.
  for (const request of requests) await request()
  await sanctum.close()
  const costs = []
  for (const request of requests) {
    const before = await count()
    assert.equal((await request()).status, 200)
    costs.push((await count()) - before)
    // Left to its timer, the write of this use could fall into a later count.
    await sanctum.close()
  }
  return costs
}

const CHECKS = {
  async 'logs a browser in and out'(handle) {
    const { browser, errors, sanctum } = await appOver(handle)
    const spa = browser()
    assert.equal((await spa.logIn('alice@example.test', { password: 'wrong' })).status, 422)
    assert.equal((await spa.logIn('bob@example.test')).status, 422)
    assert.equal((await spa.logIn('ALICE@example.test')).status, 204)
    assert.equal((await spa.get('/api/user')).json.full_name, 'Alice')
    assert.equal((await spa.post('/logout')).status, 204)
    assert.equal((await spa.get('/api/user')).status, 401)
    await sanctum.close()
    assert.deepEqual(errors, [])
  },

  async 'gives a token for a password, notes its use, and refuses it once it is revoked'(handle) {
    const { browser, withToken, sanctum, clock, errors } = await appOver(handle)
    const login = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }
    const { text } = await browser({ origin: '' }).post('/api/sanctum/token', login)
    assert.equal((await withToken(text)).json.id, 1)
    await sanctum.close()
    assert.deepEqual((await sanctum.tokens({ id: 1 }).list())[0].lastUsedAt, new Date(clock.now()))
    await handle.query('delete from personal_access_tokens')
    assert.equal((await withToken(text)).status, 401)
    assert.deepEqual(errors, [])
  },

  async "makes, keeps alive, lists and ends Laravel's sessions"(handle) {
    const { db, query } = handle
    await query(`create table sessions (id varchar(255) primary key, user_id bigint, ip_address varchar(45),
      user_agent text, payload text not null, last_activity integer not null)`)
    const laravel = { key: 'k'.repeat(32), cookieName: 'laravel_session', sessions: { database: db }, login: true }
    const options = { guards: [laravelSession(laravel)], routes: { confirmPassword: true } }
    const { browser, sanctum, clock, errors } = await appOver(handle, options)
    const [spa, other] = [browser(), browser()]
    for (const each of [spa, other]) {
      await each.get('/sanctum/csrf-cookie')
      const login = { email: 'alice@example.test', password: PASSWORD }
      assert.equal((await each.post('/login', login, { 'user-agent': 'Tea' })).status, 204)
    }
    clock.advance('5m')
    const answers = await Promise.all([spa.get('/api/user'), other.post('/api/orders')])
    assert.deepEqual(
      answers.map(({ status }) => status),
      [200, 200],
    )
    assert.ok((await spa.post('/user/confirm-password', { password: PASSWORD })).status < 300)
    await sanctum.close()
    assert.deepEqual(
      (await sanctum.sessions({ id: 1 }).list()).map(({ userAgent, lastUsedAt }) => [userAgent, +lastUsedAt]),
      Array(2).fill(['Tea', clock.now()]),
    )
    assert.equal((await sanctum.revokeAll({ id: 1 })).sessions, 2)
    assert.equal((await spa.get('/api/user')).status, 401)
    assert.deepEqual(errors, [])
  },

  async "reads a user's columns by their own names and types"(handle) {
    await appOver(handle)
    const { full_name, length, photo, created_at } = await sqlUsers(handle.db).find('1')
    assert.deepEqual(
      [full_name, length, [...photo], created_at],
      ['Alice', 7, [0, 255], new Date('2030-01-02T03:04:05Z')],
    )
  },

  async 'tells neighbouring ids above 2^53 apart'(handle) {
    const { sanctum } = await appOver(handle)
    await sanctum.createToken({ id: 1 }, 'first')
    await handle.query(NEXT_TOKEN_ID[handle.engine](BigInt(EVEN) - 1n))
    const issued = [await sanctum.createToken({ id: EVEN }, 'even'), await sanctum.createToken({ id: ODD }, 'odd')]
    const verifyAll = async () =>
      (await Promise.all(issued.map(({ plainTextToken }) => sanctum.verifyToken(plainTextToken)))).map(
        (auth) => auth && [auth.currentAccessToken().id, auth.user.id, auth.user.full_name],
      )
    assert.deepEqual(await verifyAll(), [
      [EVEN, EVEN, 'Even'],
      [ODD, ODD, 'Odd'],
    ])
    await sanctum.tokens({ id: ODD }).revoke(ODD)
    assert.deepEqual(await verifyAll(), [[EVEN, EVEN, 'Even'], null])
    await sanctum.close()
  },

  async 'looks up and touches more ids than D1 has parameters'(handle) {
    const { sanctum, store } = await appOver(handle)
    const { id } = (await sanctum.createToken({ id: 1 }, 'one')).accessToken
    const ids = [id, ...Array.from({ length: 300 }, (_, at) => String(5_000_000 + at))]
    await store.tokens.touch(ids, Date.UTC(2031, 0))
    assert.deepEqual(
      (await store.tokens.findByIds(ids)).map((token) => token.lastUsedAt),
      [Date.UTC(2031, 0)],
    )
    assert.equal((await sqlUsers(handle.db).findMany([...ids.slice(1), '1'])).length, 1)
  },

  async "writes a token's extra columns as the database reads them"({ db, engine, query }) {
    await sqlStore(db, { table: 'wide_tokens' }).migrate()
    for (const column of [`my_data ${TYPES[engine].json}`, 'is_bot boolean'])
      await query(`alter table wide_tokens add ${column}`)
    const { sanctum } = createApp({ store: sqlStore(db, { table: 'wide_tokens' }) })
    const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'wide', ['*'], {
      extra: { my_data: { a_b: 1 }, is_bot: true },
    })
    const parsed = (value) => (typeof value === 'string' && engine !== 'postgres' ? JSON.parse(value) : value)
    assert.deepEqual(
      (await query('select my_data from wide_tokens where is_bot')).map((row) => parsed(row.my_data)),
      [{ a_b: 1 }],
    )
    assert.deepEqual(parsed((await sanctum.verifyToken(plainTextToken)).currentAccessToken().extra.my_data), { a_b: 1 })
    await sanctum.close()
  },

  async 'counts only the tokens that it revoked, whatever a trigger changes'(handle) {
    const { sanctum } = await appOver(handle)
    await sanctum.createToken({ id: 1 }, 'one')
    if (handle.engine === 'sqlite') {
      await handle.query(
        'create trigger note after delete on personal_access_tokens begin update users set length = 1; end',
      )
    }
    assert.equal(await sanctum.tokens({ id: 1 }).revokeAll(), 1)
    if (handle.engine === 'sqlite') await handle.query('drop trigger note')
  },

  async 'keeps the hash out of the error of a failed write'(handle) {
    const store = await emptyStore(handle)
    const hash = 'c0ffee'.padEnd(64, '1')
    const times = { lastUsedAt: null, expiresAt: null, createdAt: null, updatedAt: null }
    const token = { ownerType: 'user', ownerId: '1', name: null, hash, abilities: null, extra: {}, ...times }
    await assert.rejects(store.tokens.insert(token), (error) => {
      assert.match(error.message, /null/i)
      assert.doesNotMatch(error.stack + JSON.stringify([error, error.cause]), /c0ffee/)
      return true
    })
  },
}

/** `handle()` gives `{ db, engine, query }`, where `query(sql)` gives rows without going through the product. */
export function handleChecks(handle) {
  const own = Object.entries(CHECKS).map(([name, check]) => ({ name, run: () => check(handle()) }))
  return [...storeSuite(() => emptyStore(handle())), ...own]
}

/** For a runtime with no test runner: 'passed', or the error, by the name of each check. */
export async function runChecks(handle) {
  const results = {}
  for (const { name, run } of handleChecks(() => handle)) {
    results[name] = await run().then(
      () => 'passed',
      (error) => error.stack,
    )
  }
  return results
}
