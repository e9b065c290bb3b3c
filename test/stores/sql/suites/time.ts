import { expect, test } from 'vitest'
import { fixtures } from '../../../support/fixtures.ts'
import { openSqlApp } from '../../suites/setup.ts'

export function timeTests(database, engine) {
  async function start(timezone = 'UTC', options = {}) {
    await database().reset(engine)
    const app = openSqlApp(database().db, { store: { timezone }, users: { timezone }, ...options })
    const create = (expiry) => app.sanctum.createToken(app.alice, 'ci', ['*'], { expiresAt: new Date(expiry) })
    const read = async (plain) => (await app.sanctum.verifyToken(plain.plainTextToken ?? plain))?.currentAccessToken()
    return { ...app, create, read, query: database().query }
  }

  test('the timezone option reads, writes and prunes local times', async () => {
    const { sanctum, clock, create, read, query } = await start('Asia/Shanghai')
    const auth = await sanctum.verifyToken(fixtures.tokens.alice_future.plain)
    expect(auth.currentAccessToken().expiresAt).toEqual(new Date('2036-12-31T16:00:00Z'))
    expect(auth.user.created_at).toEqual(new Date('2025-01-15T02:00:00Z'))
    await read(await create('2030-01-01T01:00:00Z'))
    await sanctum.close()
    expect(await query('select expires_at, last_used_at from personal_access_tokens where id = 19')).toEqual([
      { expires_at: '2030-01-01 09:00:00', last_used_at: '2030-01-01 08:00:00' },
    ])
    expect((await sanctum.pruneExpired({ hours: 0 })).tokens).toBe(1)
    clock.advance('61m')
    expect((await sanctum.pruneExpired({ hours: 0 })).tokens).toBe(1)
  })

  test.each([
    ['America/New_York', '2030-03-10T07:00:00Z', '2030-11-03T06:00:00Z'],
    ['Europe/Berlin', '2030-03-31T01:00:00Z', '2030-10-27T01:00:00Z'],
  ])('in %s, a change of the clocks makes no token outlive its expiry', async (timezone, spring, autumn) => {
    const { create, read } = await start(timezone)
    const drift = async (change, minutes) => {
      const expiry = Date.parse(change) + minutes * 60_000
      return ((await read(await create(expiry))).expiresAt - expiry) / 60_000
    }
    for (const minutes of [-61, -30, 0, 30, 61]) expect(await drift(spring, minutes)).toBe(0)
    // The hour that comes twice is read as the first.
    for (const minutes of [-61, -30, 60]) expect(await drift(autumn, minutes)).toBe(0)
    expect(await drift(autumn, 30)).toBe(-60)
  })

  test('an expiry in the first second of 1970 gives an expired token', async () => {
    const { create, read } = await start('America/New_York')
    expect(await read(await create(0))).toBeUndefined()
  })

  if (engine === 'mysql') {
    test('TIMESTAMP refuses an expiry after 2038 with a 422, until the column is a DATETIME', async () => {
      const { db } = database()
      const { sanctum, alice, create, read, query, withToken } = await start('UTC', {
        routes: { tokens: { allowTokens: true } },
      })
      const last = new Date('2038-01-19T03:14:07Z')
      expect((await read(await create(last))).expiresAt).toEqual(last)
      const body = { token_name: 'far', expires_at: '2038-01-19T03:14:08Z' }
      const answer = await withToken(fixtures.tokens.alice_all.plain, '/api/tokens/create', 'POST', body)
      expect([answer.status, answer.json.errors.expires_at[0]]).toEqual([422, expect.stringContaining('2038')])
      expect(await sanctum.tokens(alice).list()).toHaveLength(13)

      await query('alter table personal_access_tokens modify expires_at datetime null')
      expect((await read(await create('2099-01-01T00:00:00Z'))).expiresAt).toEqual(new Date('2099-01-01T00:00:00Z'))
      const future = await openSqlApp(db).sanctum.verifyToken(fixtures.tokens.alice_future.plain)
      expect(future.currentAccessToken().expiresAt).toEqual(new Date('2037-01-01T00:00:00Z'))
    })

    test('Etc/GMT+8 agrees with a Laravel app in UTC whose connection is at +08:00', async () => {
      const { read, query } = await start('Etc/GMT+8')
      const update = "update personal_access_tokens set expires_at = '2031-01-01 12:00:00' where id = 1"
      await query(`set time_zone = '+08:00'; ${update}; set time_zone = '+00:00'`)
      expect((await read(fixtures.tokens.alice_all.plain)).expiresAt).toEqual(new Date('2031-01-01T12:00:00Z'))
    })
  }

  if (engine === 'postgres') {
    test('a timestamptz column holds instants, whatever the timezone option', async () => {
      const { create, read, query } = await start('Asia/Shanghai')
      await query('alter table personal_access_tokens alter expires_at type timestamptz')
      const expiry = new Date('2031-01-01T00:00:00Z')
      expect((await read(await create(expiry))).expiresAt).toEqual(expiry)
      expect(await query('select expires_at from personal_access_tokens where id = 19')).toEqual([
        { expires_at: expiry },
      ])
    })
  }

  test('an expiry that is no date counts as past', async () => {
    const { read, query } = await start()
    const damaged = { sqlite: 'soon', mysql: '0000-00-00 00:00:00', postgres: '-infinity' }[engine]
    await query(`update personal_access_tokens set expires_at = '${damaged}' where id = 1`)
    expect(await read(fixtures.tokens.alice_all.plain)).toBeUndefined()
  })
}
