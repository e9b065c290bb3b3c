// A store, a provider and a guard that know only the released interfaces, under today's instance.
import { storeSuite } from 'sanctum-ts/testing'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'
import { fixtures } from '../support/fixtures.ts'
import { RELEASES, unpackRelease } from './release.ts'

async function laravelDatabase() {
  const database = await openDatabase('sqlite')
  onTestFinished(database.close)
  await database.reset('sqlite')
  return database
}

describe.each(RELEASES)('of release %s', (release) => {
  const released = unpackRelease(release).load('index', 'sql')

  describe("the released memory store passes today's store suite", () => {
    for (const { name, run } of storeSuite(() => released.memoryStore())) {
      test(name, () => expect(run()).resolves.toBeUndefined())
    }
  })

  test.each([
    ['memory', () => released.memoryStore()],
    ['SQL', async () => released.sqlStore((await laravelDatabase()).db)],
  ])('the released %s store serves every released feature', async (_, open) => {
    const store = await open()
    await store.migrate()
    const { sanctum, bob, browser, withToken, clock, app, guard, errors } = createApp({ store, maxTokensPerOwner: 50 })
    app.get('/limited', guard.rateLimit({ limit: 2, window: '1m' }), (c) => c.text('ok'))
    await sanctum.revokeAll(bob)

    const spa = browser()
    expect((await spa.logIn(bob.email, { password: 'wrong' })).status).toBe(422)
    expect((await spa.logIn(bob.email)).status).toBe(204)
    expect((await spa.post('/api/tokens/create', { token_name: 'ci' })).status).toBeLessThan(300)
    expect((await spa.get('/api/tokens')).text).toContain('"ci"')
    expect((await spa.get('/api/sessions')).text).toContain('203.0.113.1')

    const [{ id }] = await sanctum.tokens(bob).list()
    const { plainTextToken } = await sanctum.tokens(bob).rotate(id, { overlap: '1m' })
    const answers = await Promise.all([1, 2, 3].map(() => withToken(plainTextToken, '/limited')))
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 429])

    const pair = await sanctum.createTokenPair(bob, 'phone')
    const next = await sanctum.refresh(pair.refreshToken)
    expect((await withToken(next.plainTextToken)).status).toBe(200)
    clock.advance('2m')
    expect(await sanctum.refresh(pair.refreshToken)).toBeNull()
    expect((await withToken(next.plainTextToken)).status).toBe(401)

    expect((await spa.post('/logout')).status).toBe(204)
    expect((await spa.get('/api/user')).status).toBe(401)
    await sanctum.pruneExpired({ hours: 0 })
    expect(await sanctum.revokeAll(bob)).toEqual({ tokens: 1, sessions: 0 })
    await sanctum.close()
    expect(errors).toEqual([])
  })

  test('the released SQL provider serves tokens and logins, and its password stays hidden', async () => {
    const { db, query } = await laravelDatabase()
    const { sanctum, browser, withToken } = createApp({ users: released.sqlUsers(db) })
    const { id, email, password } = fixtures.users.dave
    const { plainTextToken } = await sanctum.createToken({ id }, 'ci')
    const spa = browser()
    expect((await spa.logIn(email, { password })).status).toBe(204)
    for (const { json } of [await spa.get('/api/user'), await withToken(plainTextToken)]) {
      expect(json).toMatchObject({ id, email })
      expect(json).not.toHaveProperty('password')
    }
    await query('delete from users where id = ?', [id])
    expect([(await spa.get('/api/user')).status, (await withToken(plainTextToken)).status]).toEqual([401, 401])
  })
})

test('a guard with the released members decides on its own sessions', async () => {
  const calls = []
  let isLoggedIn = true
  const legacy = {
    cookieName: 'legacy',
    csrfName: 'legacy_csrf',
    find: (request) =>
      isLoggedIn && request.cookie('legacy') === 'bob'
        ? {
            ownerId: 2,
            matchesPassword: (hash) => hash === knownHash,
            matchesCsrf: (unsafe) => unsafe.header('x-legacy') === 'proof',
            touch: async () => calls.push('touch'),
            logout: () => (isLoggedIn = false),
          }
        : null,
  }
  const { sanctum, bob, browser } = createApp({ guards: [legacy] })
  const knownHash = bob.password
  const spa = browser()
  spa.jar.set('legacy', 'bob')

  expect((await spa.get('/api/user')).json).toMatchObject({ name: 'Bob' })
  expect((await spa.post('/api/orders')).status).toBe(419)
  expect((await spa.post('/api/orders', {}, { 'x-legacy': 'proof' })).status).toBe(200)
  await sanctum.close()
  expect(calls).toContain('touch')

  bob.password = await sanctum.hashPassword('another')
  expect((await spa.get('/api/user')).status).toBe(401)
  bob.password = knownHash
  expect((await spa.post('/logout', {}, { 'x-legacy': 'proof' })).status).toBe(204)
  expect((await spa.get('/api/user')).status).toBe(401)
})
