// An app may wrap any function of ours, to log or to trace it. That may cost speed, and changes no answer.
import { AsyncLocalStorage } from 'node:async_hooks'
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import Libsql from 'libsql'
import { memoryStore } from 'sanctum-ts'
import { laravelSession } from 'sanctum-ts/laravel'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

const tenant = new AsyncLocalStorage()
const ANN = 'ann@example.test'

const WRAPPERS = {
  plain:
    (method) =>
    (...args) =>
      method(...args),
  late:
    (method) =>
    async (...args) =>
      method(...(await args)),
  proxy: (method) => new Proxy(method, {}),
}

/** A copy in which `wrap` has had its say on each function, also on those of a store's parts. */
function wrapped(object, wrap, path) {
  const members = Object.entries(object).map(([name, value]) => {
    if (typeof value === 'function') return [name, wrap(value, `${path}.${name}`)]
    return [name, path === 'store' ? wrapped(value, wrap, name) : value]
  })
  return Object.fromEntries(members)
}

function openDatabase(rows) {
  const db = new Libsql(':memory:')
  db.exec('create table users (id integer primary key, tenant text, email text, password text, remember_token text)')
  for (const row of rows) db.prepare('insert into users (tenant, email, password) values (?, ?, ?)').run(...row, HASH)
  return db
}

function laravelGuard() {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-wrappers-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const key = `base64:${randomBytes(32).toString('base64')}`
  return laravelSession({ key, cookieName: 'shop-session', sessions: { folder }, login: true })
}

const isActive = (user) => user.tenant === tenant.getStore()

/** Everything that a day brings, as the answers that it gets. */
async function aDay({ storeKind, hasLaravel }, wrap) {
  const db = openDatabase([
    ['birch', ANN],
    ['acme', ANN],
    ['birch', 'Bo@example.test'],
    ['acme', 'BO@example.test'],
  ])
  const store = storeKind === 'sql' ? sqlStore(db) : memoryStore()
  await store.migrate()
  const { sanctum, browser, withToken, errors, app, guard, clock } = createApp({
    store: wrapped(store, wrap, 'store'),
    users: { ...wrapped(sqlUsers(db), wrap, 'users'), isActive },
    guards: hasLaravel ? [wrapped(laravelGuard(), wrap, 'guard')] : [],
    routes: { confirmPassword: true },
  })
  app.get('/limited', guard.rateLimit({ limit: 2, window: '1m' }), (c) => c.text('ok'))
  const seen = []
  const note = (...answers) => seen.push(...answers.map(({ status, reason, json }) => [status, reason, json?.email]))
  const [ann, spa, other] = [{ id: 2 }, browser(), browser()]

  note(await spa.logIn(ANN, { remember: true }), await other.logIn('Bo@example.test'), await other.get('/api/user'))
  note(await spa.get('/api/user'), await tenant.run('birch', () => spa.get('/api/user')))
  note(await spa.post('/user/confirm-password', { password: PASSWORD }), await spa.post('/api/orders'))
  const { plainTextToken: token } = await sanctum.createToken(ann, 'ci')
  const pair = await sanctum.refresh((await sanctum.createTokenPair(ann, 'phone')).refreshToken)
  note(
    ...(await Promise.all(
      [token, pair.plainTextToken, `${token}x`, token.split('|')[1]].map((each) => withToken(each)),
    )),
  )
  seen.push((await Promise.all([1, 2, 3].map(() => withToken(token, '/limited')))).map(({ status }) => status).sort())
  seen.push((await sanctum.tokens(ann).list({ limit: 1, after: { id: 1 } })).map(({ name }) => name))
  seen.push((await sanctum.sessions(ann).list({ limit: 5 })).length)
  // With Laravel, the remember cookie alone now brings the user back.
  clock.advance('3h')
  note(await spa.get('/api/user'))
  seen.push(await sanctum.revokeAll(ann))
  note(await spa.get('/api/user'), await withToken(token))
  await sanctum.close()
  return { seen, errors }
}

describe.each([
  { storeKind: 'sql', hasLaravel: false },
  { storeKind: 'memory', hasLaravel: true },
])('with %o', (setUp) => {
  test('any choice of functions in any pass-through gives the same answers', async () => {
    const run = (wrap) => tenant.run('acme', () => aDay(setUp, wrap))
    const expected = await run((method) => method)
    expect(expected.seen.slice(0, 5).map(([status]) => status)).toEqual([204, 204, 200, 200, 401])
    expect(expected.seen.slice(-2).map(([status]) => status)).toEqual([401, 401])

    const kinds = Object.keys(WRAPPERS)
    const choices = fc.func(fc.constantFrom(undefined, ...kinds))
    const property = fc.asyncProperty(choices, async (kindOf) => {
      // These give no promise, so no pass-through may make one.
      const wrap = (method, name) =>
        (/prune|sqlSource/.test(name) && kindOf(name) ? WRAPPERS.plain : WRAPPERS[kindOf(name)])?.(method) ?? method
      expect(await run(wrap)).toEqual(expected)
    })
    await fc.assert(property, { numRuns: 15, examples: kinds.map((kind) => [() => kind]) })
  })
})

describe("an app's override is never skipped", () => {
  const hideAnn = {
    find: ({ find }) => ({ find: (id) => (id === '1' ? null : find(id)) }),
    findMany: ({ findMany }) => ({ findMany: (ids) => findMany(ids.filter((id) => id !== '1')) }),
    'find, beside a wrapped findMany': (users) => ({ ...hideAnn.find(users), findMany: (ids) => users.findMany(ids) }),
  }

  test.each(Object.keys(hideAnn))('of %s', async (name) => {
    const db = openDatabase([
      ['acme', ANN],
      ['acme', 'bo@example.test'],
    ])
    await sqlStore(db).migrate()
    const users = sqlUsers(db)
    const { sanctum, withToken, browser } = createApp({
      store: sqlStore(db),
      users: { ...users, ...hideAnn[name](users) },
    })
    const tokens = await Promise.all([1, 2].map((id) => sanctum.createToken({ id }, 'ci')))
    const answers = await Promise.all(tokens.map(({ plainTextToken }) => withToken(plainTextToken)))
    expect([...answers, await browser().logIn(ANN)].map(({ status }) => status)).toEqual([401, 200, 422])
  })

  test("of the Laravel guard's find", async () => {
    const laravel = laravelGuard()
    let mayEnter = true
    const { browser } = createApp({
      guards: [{ ...laravel, find: (...args) => (mayEnter ? laravel.find(...args) : null) }],
    })
    const spa = browser()
    await spa.logIn()
    expect((await spa.get('/api/user')).status).toBe(200)
    mayEnter = false
    expect((await spa.get('/api/user')).status).toBe(401)
  })
})

test('a guard that keeps nothing but the find of a two-way bridge is refused by name', async () => {
  const laravel = laravelGuard()
  const { browser, errors } = createApp({ guards: [{ find: (...args) => laravel.find(...args) }] })
  expect([(await browser().get('/api/user')).status, errors[0]?.message]).toEqual([
    503,
    expect.stringContaining('{ ...laravel, find }'),
  ])
})

describe('with a database for each tenant', () => {
  const databases = () => ({ acme: openDatabase([['acme', ANN]]), birch: openDatabase([['birch', ANN]]) })
  const here = () => tenant.getStore() ?? 'acme'

  async function tenantFoundFor(name, users) {
    const { sanctum } = createApp({ users })
    const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'ci')
    return (await tenant.run(name, () => sanctum.verifyToken(plainTextToken))).user.tenant
  }

  test("a wrapped findMany stays in its request's context", async () => {
    const each = databases()
    const users = sqlUsers({ exec() {}, prepare: (sql) => each[here()].prepare(sql) })
    expect(await tenantFoundFor('birch', { ...users, findMany: (ids) => users.findMany(ids) })).toBe('birch')
  })

  test("a proxy that picks one of our providers is asked in its request's context", async () => {
    const { acme, birch } = databases()
    const each = { acme: sqlUsers(acme), birch: sqlUsers(birch) }
    expect(await tenantFoundFor('birch', new Proxy({}, { get: (_, name) => each[here()][name] }))).toBe('birch')
  })
})

test("another tenant's row is not checked, rehashed or throttled by a login here", async () => {
  const db = openDatabase([['birch', ANN]])
  const { browser } = createApp({
    users: sqlUsers(db, { isActive }),
    passwords: { cost: 5, accountThrottle: { limit: 2 } },
  })
  const logIn = (name) => tenant.run(name, async () => (await browser().logIn(ANN)).status)
  expect([await logIn('acme'), await logIn('acme'), await logIn('acme')]).toEqual([422, 422, 429])
  expect(db.prepare('select password from users').get().password).toBe(HASH)
})
