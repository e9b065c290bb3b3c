import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { expect, test } from 'vitest'
import { HASH } from '../../../support/app.ts'
import { fixtures } from '../../../support/fixtures.ts'
import { idsOf, openApp, openSqlApp, times } from '../../suites/setup.ts'

// 2^53 + 1, which a double rounds to its neighbour.
const [EVEN, ODD] = ['9007199254740992', '9007199254740993']
const UUID = '01a291f6-a0a6-722a-aba3-1362ce9f3111'

const START_IDS_AT_EVEN = {
  sqlite: `update sqlite_sequence set seq = ${EVEN} - 1 where name = 'personal_access_tokens'`,
  postgres: `alter sequence personal_access_tokens_id_seq restart with ${EVEN}`,
  mysql: `alter table personal_access_tokens auto_increment = ${EVEN}`,
}

/** `handle` picks what the store is given, if not the driver's own pool. */
export function largeIdTest(database, handle = () => database().db) {
  test('token and owner ids above 2^53 stay apart from their neighbours', async () => {
    const { engine, reset, query } = database()
    await reset(engine)
    await query(START_IDS_AT_EVEN[engine])
    for (const id of [EVEN, ODD]) {
      await query(`insert into users (id, name, email, password) values (${id}, 'N', '${id}@example.test', ?)`, [HASH])
    }
    const { sanctum, store, clock, browser, works } = openSqlApp(handle())
    await store.migrate()
    const even = await sanctum.createTokenPair({ id: EVEN }, 'even')
    const odd = await sanctum.createTokenPair({ id: BigInt(ODD) }, 'odd')
    expect(idsOf([even.accessToken, odd.accessToken])).toEqual([EVEN, ODD])

    expect((await sanctum.verifyToken(odd.plainTextToken)).user.id).toBe(ODD)
    await sanctum.close()
    expect(await sanctum.tokens({ id: EVEN }).list()).toMatchObject([{ id: EVEN, ownerId: EVEN, lastUsedAt: null }])
    expect(await sanctum.tokens({ id: ODD }).list()).toMatchObject([{ id: ODD, lastUsedAt: new Date(clock.now()) }])
    const both = await Promise.all([even, odd].map((pair) => sanctum.verifyToken(pair.plainTextToken)))
    expect(both.map(({ user }) => user.id)).toEqual([EVEN, ODD])

    const client = browser()
    await client.logIn(`${ODD}@example.test`)
    expect((await client.get('/api/user')).json.id).toBe(ODD)
    expect(await sanctum.tokens({ id: EVEN }).revoke(ODD)).toBe(false)
    expect(await sanctum.revokeAll({ id: EVEN })).toEqual({ tokens: 1, sessions: 0 })
    clock.advance('2d')
    expect((await sanctum.pruneExpired()).families).toBe(1)
    expect(await works(await sanctum.refresh(odd.refreshToken))).toBe(true)
  })
}

export function idTests(database, engine) {
  largeIdTest(database)

  test("a user's other integers are exact above 2^53 too", async () => {
    const { db, reset, query } = database()
    await reset(engine)
    await query(`alter table users add column team_id ${engine === 'sqlite' ? 'integer' : 'bigint'}`)
    await query(`update users set team_id = case id when 1 then ${ODD} when 2 then 7 end`)
    const found = await times(3, (index) => sqlUsers(db).find(String(2 ** index)))
    expect(found.map((user) => user.team_id)).toEqual([ODD, 7, null])
  })

  test('a column that cannot hold a UUID says so, and stores nothing', async () => {
    await database().reset(engine)
    const { sanctum } = openSqlApp(database().db)
    // MySQL would read this id as 1, who is Alice.
    await expect(sanctum.createToken({ id: UUID }, 'ci')).rejects.toThrow(
      new RegExp(`tokenable_id is \\w*int.* cannot hold the id ${UUID}.*ownerIdType`),
    )
    expect(await sanctum.tokens({ id: UUID }).list()).toEqual([])
    expect(await sanctum.tokens({ id: UUID }).revokeAll()).toBe(0)
    expect(await database().query('select id from personal_access_tokens')).toHaveLength(18)
  })

  test.each([
    ['uuid', UUID, UUID.replace(/1$/, '2')],
    ['ulid', '01ma8zd9pr383kbhergmnkz661', '01ma8zd9pr383kbhergmnkz662'],
    ['string', 'user_aB3', 'user_Ab3'],
    ['string', 'zoë', 'zoe'],
    ['string', 'zoe', 'zoe '],
  ])('the %s owners "%s" and "%s" are stored whole and kept apart', async (ownerIdType, ...ownerIds) => {
    const { db, reset, query } = database()
    await reset()
    const store = sqlStore(db, { ownerIdType })
    const cases = storeSuite(() => store, { ownerIds }).filter(({ name }) => name.includes('owner'))
    expect(cases).toHaveLength(9)
    for (const { run } of cases) {
      await run()
      for (const table of ['personal_access_tokens', 'sanctum_sessions', 'sanctum_tickets'])
        await query(`delete from ${table}`)
    }
  })

  test('a bad token id or owner id fails no neighbour in its batch', async () => {
    const { db, reset } = database()
    await reset(engine)
    const { withToken, errors } = openSqlApp(db)
    const { plain, secret } = fixtures.tokens.alice_all
    const bad = ['9223372036854775807', '9223372036854775808', '18446744073709551617', '99999999999999999999']
    const answers = await Promise.all([...bad.map((id) => `${id}|${secret}`), plain].map((token) => withToken(token)))
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 401, 401, 200])
    expect(errors).toEqual([])
    expect(idsOf(await sqlUsers(db).findMany([...bad, UUID, '1abc', '01', '', '\0', '2']))).toEqual([2])
  })

  if (engine === 'sqlite') {
    test('a UUID that Laravel put in an integer column can be listed and revoked', async () => {
      const { db, reset, query } = database()
      await reset(engine)
      await query('update personal_access_tokens set tokenable_id = ? where id = 1', [UUID])
      const { sanctum, works } = openApp({
        store: sqlStore(db),
        users: { find: (id) => ({ id }), findByEmail: () => null },
      })
      expect(await works(fixtures.tokens.alice_all.plain)).toBe(true)
      expect(idsOf(await sanctum.tokens({ id: UUID }).list())).toEqual(['1'])
      expect(await sanctum.tokens({ id: UUID }).revokeAll()).toBe(1)
    })
    return
  }

  if (engine === 'mysql') {
    test('an owner id may use all 64 bits of an unsigned column', async () => {
      await database().reset(engine)
      const { sanctum } = openSqlApp(database().db)
      await sanctum.createToken({ id: 2n ** 64n - 1n }, 'ci')
      expect(await sanctum.tokens({ id: 2n ** 64n - 1n }).list()).toMatchObject([{ ownerId: '18446744073709551615' }])
    })
  }

  test('a user is not found by an id in another case', async () => {
    const { db, reset, query } = database()
    await reset()
    await query('create table users (id varchar(20) primary key)')
    await query("insert into users values ('aB3')")
    expect([await sqlUsers(db).find('aB3'), await sqlUsers(db).find('Ab3')]).toEqual([{ id: 'aB3' }, undefined])
  })

  test('an id too large for an INT column is refused by name', async () => {
    const { db, reset, query } = database()
    await reset(engine)
    const change = engine === 'mysql' ? 'modify tokenable_id int not null' : 'alter tokenable_id type integer'
    await query(`alter table personal_access_tokens ${change}`)
    const { sanctum } = openSqlApp(db)
    await sanctum.createToken({ id: 2 ** 31 - 1 }, 'fits')
    // Outside strict mode MySQL would store it as the id above.
    await expect(sanctum.createToken({ id: 2 ** 31 }, 'ci')).rejects.toThrow('cannot hold the id 2147483648')
  })
}
