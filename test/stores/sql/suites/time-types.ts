import { sqlStore } from 'sanctum-ts/sql'
import { expect, test } from 'vitest'
import { openApp } from '../../suites/setup.ts'

// The tests' clock starts on 1 January 2030.
const [PAST, FUTURE] = [new Date('2029-06-01T00:00:00Z'), new Date('2031-06-01T00:00:00Z')]

const day = (date) => date.toISOString().slice(0, 10)
const FORMS = {
  'a day': (date) => `'${day(date)}'`,
  'a clock time': (date) => `'${day(date)} 00:00:00'`,
  'ISO text': (date) => `'${date.toISOString()}'`,
  'text with an offset': (date) => `'${day(date)} 05:30:00.000 +05:30'`,
  'text with a short offset': (date) => `'${day(date)} 02:00:00+02'`,
  seconds: (date) => date / 1000,
  milliseconds: (date) => Number(date),
  'seconds as text': (date) => `'${date / 1000}'`,
  'a Julian day': (date) => `julianday('${day(date)}')`,
}
const ON_SERVERS = [
  ['date', 'a day'],
  ['integer', 'seconds'],
  ['bigint', 'milliseconds'],
  ['decimal(13,3)', 'seconds'],
  ['varchar(40)', 'ISO text'],
  ['text', 'text with a short offset'],
]
const TYPES = {
  postgres: [...ON_SERVERS, ['timestamptz', 'text with an offset'], ['moment', 'a clock time'], ['deadline', 'a day']],
  mysql: [...ON_SERVERS, ['datetime(6)', 'a clock time']],
  sqlite: [
    ...Object.keys(FORMS).map((form) => ['datetime', form]),
    ['integer', 'seconds'],
    ['integer', 'milliseconds'],
    ['text', 'seconds as text'],
    ['numeric', 'a clock time'],
  ],
}
const UNREADABLE = {
  postgres: [
    ['time', "'12:00'"],
    ['interval', "'1 day'"],
  ],
  mysql: [
    ['year', 2029],
    ['datetime', "'0000-00-00 00:00:00'"],
  ],
  sqlite: [
    ['datetime', "''"],
    ['datetime', "'2029-02-30 00:00:00'"],
  ],
}
const KEY = {
  postgres: 'bigserial primary key',
  mysql: 'serial primary key',
  sqlite: 'integer primary key autoincrement',
}

/** Token tables whose time columns are not Laravel's. */
export function timeTypeTests(database, engine) {
  async function start(type, { others = type, ...options } = {}) {
    const { db, reset, query } = database()
    await reset()
    if (engine === 'postgres') {
      await query('create domain moment as timestamp(3); create domain due as date; create domain deadline as due')
    }
    await query(`create table personal_access_tokens (id ${KEY[engine]}, tokenable_type varchar(255), tokenable_id bigint,
      name text, token varchar(64), abilities text, expires_at ${type}, last_used_at ${others}, created_at ${others},
      updated_at ${others})`)
    const app = openApp({ store: sqlStore(db, options) })
    async function createWith(value, column = 'expires_at') {
      const token = await app.sanctum.createToken(app.alice, 'ci')
      await query(`update personal_access_tokens set ${column} = ${value} where id = ${token.accessToken.id}`)
      return token
    }
    const expiryOf = async (token) =>
      (await app.sanctum.verifyToken(token.plainTextToken))?.currentAccessToken().expiresAt
    return { ...app, db, query, createWith, expiryOf }
  }

  test.each(TYPES[engine])('a column of type %s that holds %s is read, written and pruned', async (type, form) => {
    const { sanctum, store, alice, clock, createWith, expiryOf } = await start(type)
    const [dead, live] = [await createWith(FORMS[form](PAST)), await createWith(FORMS[form](FUTURE))]
    const ours = await sanctum.createToken(alice, 'ci', ['*'], { expiresAt: FUTURE })
    clock.advance('1d')
    expect([await expiryOf(dead), await expiryOf(live), await expiryOf(ours)]).toEqual([undefined, FUTURE, FUTURE])
    await sanctum.close()
    expect((await sanctum.pruneExpired()).tokens).toBe(1)
    const expiring = await store.tokens.listBetween('expiresAt', { from: FUTURE - 1, until: +FUTURE }, { limit: 9 })
    expect(expiring).toMatchObject([live, ours].map(({ accessToken: { id } }) => ({ id, lastUsedAt: clock.now() })))
  })

  test.each([
    ...UNREADABLE[engine],
    ['varchar(40)', "'next year'"],
    ['bigint', -1],
    ['bigint', 20290601],
    ['bigint', 20290601000000],
    ['bigint', 253402300799],
  ])('a %s of %s is refused by the name of its column, and never pruned', async (type, value) => {
    const { sanctum, store, clock, works, createWith } = await start(type, { others: 'timestamp null' })
    const token = await createWith(value)
    expect(await works(token)).toBe(false)
    clock.advance('30d')
    const rule = { now: clock.now(), expiredBefore: clock.now(), createdBefore: clock.now(), dryRun: false }
    for await (const batch of store.prune(rule)) expect(batch).toEqual({})
    await sanctum.close()
    expect(await store.tokens.findByIds([token.accessToken.id])).toMatchObject([{ unreadable: 'expires_at' }])
  })

  test('numbers are written in the unit that the newest row has', async () => {
    const { db, alice, query, createWith } = await start('bigint')
    await createWith(Number(PAST), 'created_at')
    await openApp({ store: sqlStore(db) }).sanctum.createToken(alice, 'ci', ['*'], { expiresAt: FUTURE })
    const rows = await query('select updated_at from personal_access_tokens order by id')
    expect(rows.map((row) => Number(row.updated_at))).toEqual([Date.UTC(2030, 0) / 1000, Date.UTC(2030, 0)])
  })

  test('an expiry in the 1970s is not read back from a number as a time to come', async () => {
    const { db, alice, createWith } = await start('bigint')
    await createWith(Number(PAST), 'created_at')
    const { sanctum, works } = openApp({ store: sqlStore(db) })
    expect(await works(await sanctum.createToken(alice, 'ci', ['*'], { expiresAt: new Date(5e9) }))).toBe(false)
  })

  test('a token that expires in the year 9999 works with numeric times', async () => {
    const { sanctum, alice, works } = await start('bigint')
    expect(await works(await sanctum.createToken(alice, 'ci', ['*'], { expiresAt: new Date('9999-01-01') }))).toBe(true)
  })

  test('a last use in another form moves forward, and never back', async () => {
    const forms = engine === 'sqlite' ? ['ISO text', 'seconds', 'milliseconds'] : ['seconds', 'milliseconds']
    const { store, createWith } = await start(engine === 'sqlite' ? 'datetime' : 'bigint')
    for (const form of forms) {
      const { id } = (await createWith(FORMS[form](FUTURE), 'last_used_at')).accessToken
      for (const [by, moved] of [
        [-1000, 0],
        [1000, 1000],
      ]) {
        await store.tokens.touch([id], +FUTURE + by)
        expect((await store.tokens.findByIds([id]))[0].lastUsedAt - FUTURE, form).toBe(moved)
      }
    }
  })

  test('text with an offset is an instant, whatever the timezone option', async () => {
    const { createWith, expiryOf } = await start('varchar(40)', { timezone: 'America/New_York' })
    expect(await expiryOf(await createWith(FORMS['ISO text'](FUTURE)))).toEqual(FUTURE)
  })

  if (engine !== 'postgres') return

  test.each(['timestamp', 'date'])('a %s of infinity never expires, and one of -infinity has', async (type) => {
    const { sanctum, createWith, expiryOf } = await start(type)
    const [never, always] = [await createWith("'infinity'"), await createWith("'-infinity'")]
    expect([await expiryOf(never), await expiryOf(always)]).toEqual([null, undefined])
    expect((await sanctum.pruneExpired()).tokens).toBe(1)
    expect(await expiryOf(never)).toBeNull()
  })

  test('a column that cannot hold a time is named when one is written', async () => {
    const { sanctum, alice } = await start('interval', { others: 'timestamp' })
    await expect(sanctum.createToken(alice, 'ci', ['*'], { expiresIn: '1h' })).rejects.toThrow('expires_at is interval')
  })
}
