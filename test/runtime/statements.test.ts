// What a process pays that has just started, or that has forgotten a tenant; and what one bad row costs its neighbours.
import { AsyncLocalStorage } from 'node:async_hooks'
import { memoryStore } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'
import { counting } from '../support/counting.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { fixtures } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'

const { alice_all: alice, bob_all: bob } = fixtures.tokens

for (const engine of ['sqlite', 'postgres', 'mysql']) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(engine, () => {
    let database
    beforeAll(async () => {
      database = await openDatabase(engine)
      await database.reset(engine)
      await sqlStore(database.db).migrate()
    })
    afterAll(() => database.close())

    function start(options = {}) {
      const { db, sent } = counting(database)
      return { sent, ...createApp({ store: sqlStore(db), users: sqlUsers(db), trackLastUsed: false, ...options }) }
    }

    test.each([{ scope: () => 'app' }, { serverless: true }])(
      'a first request makes two statements, with %o',
      async (options) => {
        const [first, second, third] = [start(options), start(options), start(options)]
        expect([(await first.withToken(alice.plain)).status, first.sent.length]).toEqual([200, 2])

        const [there, here] = [second.browser(), third.browser()]
        await there.logIn('dave@example.test', { password: 'dave-password' })
        for (const cookie of there.jar) here.jar.set(...cookie)
        expect([(await here.get('/api/user')).status, third.sent.length]).toEqual([200, 2])
      },
    )

    test.each([
      [2, 6],
      [3, 3],
    ])('with maxTenants %i, three tenants in turn make %i statements', async (maxTenants, count) => {
      const tenant = new AsyncLocalStorage()
      const { sent, withToken } = start({ scope: () => tenant.getStore(), maxTenants })
      for (const _ of [1, 2]) {
        sent.length = 0
        for (const name of ['a', 'b', 'c']) await tenant.run(name, () => withToken(alice.plain))
      }
      expect(sent).toHaveLength(count)
    })
  })
}

test.skipIf(lacks('postgres'))('a user whose row cannot be read fails no neighbour in its batch', async () => {
  const { db, query, reset, close } = await openDatabase('postgres')
  try {
    await reset('postgres')
    await query('create view people as select *, 1 / (id - 2) as score from users')
    const { withToken } = createApp({
      store: sqlStore(db),
      users: sqlUsers(db, { table: 'people' }),
      trackLastUsed: false,
    })
    const answers = await Promise.all(
      [alice.plain, bob.plain, `${bob.id}|wrong`, alice.plain].map((token) => withToken(token)),
    )
    expect(answers.map(({ status }) => status)).toEqual([200, 503, 401, 200])
  } finally {
    await close()
  }
})

describe("with a store of the app's own", () => {
  async function setUp(findByIds) {
    const base = memoryStore()
    const spy = vi.fn((ids) => findByIds(ids, base.tokens.findByIds))
    const made = createApp({ store: { ...base, tokens: { ...base.tokens, findByIds: spy } }, scope: () => 'app' })
    const tokens = await Promise.all(
      [1, 2, 3, 4].map(async () => (await made.sanctum.createToken(made.alice, 'ci')).plainTextToken),
    )
    const statuses = (list) => Promise.all(list.map(async (token) => (await made.withToken(token)).status))
    return { spy, tokens, statuses }
  }

  test('an id that it was not written for is an unknown token', async () => {
    const { tokens, statuses } = await setUp((ids, find) => find(ids.map((id) => String(BigInt(id)))))
    expect(await statuses([`${'x'.repeat(26)}|secret`, ...tokens])).toEqual([401, 200, 200, 200, 200])
  })

  test('an outage costs one more read, and not one for each request', async () => {
    const { tokens, statuses, spy } = await setUp(() => Promise.reject(new Error('down')))
    expect([await statuses(tokens), spy.mock.calls.length]).toEqual([[503, 503, 503, 503], 2])
  })
})
