import { inspect } from 'node:util'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { expect, test } from 'vitest'
import { HASH, PASSWORD } from '../../../support/app.ts'
import { fixtures } from '../../../support/fixtures.ts'
import { idsOf, openApp, openSqlApp } from '../../suites/setup.ts'

const TOKEN = fixtures.tokens.alice_all.plain

/** A type, a value, and whether it also survives the way through JavaScript. */
const EXTRAS = {
  postgres: [
    ['bytea', "'\\x00ff'", true],
    ['text[]', `array['a"b', null, 'c\\,']`, true],
    ['int[][]', "'{{1,2},{3,4}}'", true],
    ['jsonb', `'[1, {"a": null}]'`, true],
    ['jsonb', `'"word"'`, true],
    ['date', "'2031-02-03'", true],
    ['interval', "'-1 year -3 days +2 hours 1.5 seconds'", true],
    ['point', "'(1,2)'", true],
    ['inet', "'10.0.0.0/8'", true],
    ['boolean', 'false', true],
    ['numeric', '12345678901234567890.5', true],
    ['timestamptz', "'2031-02-03 04:05:06.789+02'", true],
    ['timestamp', "'2031-02-03 04:05:06.789012'"],
    ['jsonb', "'null'"],
    ['json', `'{"n":  12345678901234567890}'`],
  ],
  mysql: [
    ['varbinary(9)', "x'00ff'", true],
    ['json', `'[1, {"a": null}]'`],
    ['date', "'2031-02-03'", true],
    ['bit(3)', "b'101'", true],
    ['decimal(30,1)', '12345678901234567890.5', true],
    ['datetime(3)', "'2031-02-03 04:05:06.789'", true],
    ['datetime(6)', "'2031-02-03 04:05:06.789012'"],
    ['point', 'point(1, 2)', true],
  ],
  sqlite: [
    ['blob', "x'00ff'", true],
    ['', '7', true],
    ['real', '0.1', true],
    ['', '9007199254740993'],
    ['datetime', '1927857906789'],
  ],
}

/** Laravel's tables after an app's own migrations. */
export function alteredTests(database, engine) {
  const TIME = engine === 'postgres' ? 'timestamp' : 'datetime'
  const quoted = (name) => (engine === 'mysql' ? `\`${name}\`` : `"${name}"`)
  async function start(statements = [], options = {}) {
    const { db, reset, query } = database()
    await reset(engine)
    for (const statement of statements) await query(statement)
    const app = openSqlApp(db, options)
    await app.store.migrate()
    return { ...app, db, query }
  }

  test('extra columns of any type survive a rotation, and the ordinary ones a copy by value', async () => {
    const extras = EXTRAS[engine]
    const added = extras.map(([type], at) => `alter table personal_access_tokens add x${at} ${type}`)
    const generated = `twice bigint generated always as (tokenable_id * 2) ${engine === 'postgres' ? 'stored' : 'virtual'}`
    const { sanctum, alice, query } = await start([
      ...added,
      `alter table personal_access_tokens add ${generated}`,
      `update personal_access_tokens set ${extras.map(([, value], at) => `x${at} = ${value}`)} where id = 1`,
    ])
    const asText = {
      postgres: (name) => `${name}::text`,
      mysql: (name) => `hex(concat(${name}))`,
      sqlite: (name) => `quote(${name})`,
    }[engine]
    async function stored(id) {
      const list = extras.map((_, at) => `${asText(`x${at}`)} as x${at}`)
      return Object.values((await query(`select ${list} from personal_access_tokens where id = ${id}`))[0])
    }
    const original = await stored(1)
    const { accessToken } = await sanctum.tokens(alice).rotate('1')
    expect(await stored(accessToken.id)).toEqual(original)

    const copy = await sanctum.createToken(alice, 'copy', ['*'], { extra: accessToken.extra })
    const ordinary = (values) => values.filter((_, at) => extras[at][2])
    expect(ordinary(await stored(copy.accessToken.id))).toEqual(ordinary(original))
  })

  test.each([
    ['deleted_at', TIME, 'null', "'2029-01-01 00:00:00'"],
    ['deletedAt', TIME, 'null', "'2029-01-01 00:00:00'"],
    ['delete_time', 'bigint', '0', '1861920000'],
    ['IsDeleted', 'boolean', 'false', 'true'],
    [
      'deleted',
      engine === 'sqlite' ? 'integer' : 'bit(1)',
      engine === 'sqlite' ? '0' : "b'0'",
      engine === 'sqlite' ? '1' : "b'1'",
    ],
  ])('a column %s of type %s soft-deletes tokens and users', async (name, type, unset, set) => {
    const added = ['personal_access_tokens', 'users'].map(
      (table) => `alter table ${table} add ${quoted(name)} ${type} default ${unset}`,
    )
    const { sanctum, alice, works, query } = await start(added)
    const pair = await sanctum.createTokenPair(alice, 'phone')
    const { id } = pair.accessToken
    expect([await works(pair), await works(TOKEN)]).toEqual([true, true])

    await query(`update personal_access_tokens set ${quoted(name)} = ${set} where id = ${id}`)
    expect([await works(pair), await works(pair.plainTextToken.split('|')[1]), await works(TOKEN)]).toEqual([
      false,
      false,
      true,
    ])
    expect(await sanctum.refresh(pair.refreshToken)).toBeNull()
    expect(await sanctum.tokens(alice).rotate(id)).toBeNull()
    expect(idsOf(await sanctum.tokens(alice).list())).not.toContain(id)

    await query(`update users set ${quoted(name)} = ${set} where id = 1`)
    expect(await works(TOKEN)).toBe(false)
    expect(await sanctum.attempt(fixtures.users.alice.email, fixtures.users.alice.password)).toBeNull()
  })

  test('softDeletes may name the column, and is an error where there is none', async () => {
    const { db, works, query } = await start([`alter table personal_access_tokens add revoked_at ${TIME}`], {
      store: { softDeletes: 'revoked_at' },
    })
    expect(await works(TOKEN)).toBe(true)
    await query("update personal_access_tokens set revoked_at = '2029-01-01 00:00:00'")
    expect(await works(TOKEN)).toBe(false)
    await expect(sqlStore(db, { softDeletes: true }).tokens.findByIds(['1'])).rejects.toThrow(
      /softDeletes.*personal_access_tokens/,
    )
    await expect(sqlUsers(db, { softDeletes: true }).find('1')).rejects.toThrow(/softDeletes.*users has no column/)
    await expect(sqlUsers(db, { softDeletes: 'gone' }).find('1')).rejects.toThrow('has no column gone')
  })

  test('tokens work without the columns for the last use and the last change', async () => {
    const dropped = ['last_used_at', 'updated_at'].map(
      (name) => `alter table personal_access_tokens drop column ${name}`,
    )
    const { sanctum, alice, works, errors } = await start(dropped)
    expect(await works(await sanctum.createToken(alice, 'ci'))).toBe(true)
    await sanctum.close()
    expect(errors).toEqual([])
  })

  test.each([
    ['username', 'varchar(20)', 'Wren', 'wREN'],
    ['phone', 'bigint', '15555550100', '15555550100'],
  ])('people log in by a %s in a column of type %s', async (loginField, type, stored, typed) => {
    const { db, store } = await start([
      `create table people (id integer primary key, ${loginField} ${type}, hashed_password varchar(80), blocked integer)`,
      `insert into people values (1, '${stored}', '${HASH}', 0), (2, '2', '${HASH}', 1)`,
    ])
    const options = { table: 'people', loginField, visible: ['id'], isActive: (user) => user.blocked === 0 }
    const client = openApp({ store, users: sqlUsers(db, options), passwords: { cost: 5 } }).browser()
    const logIn = async (name) => (await client.logIn(null, { [loginField]: name, password: PASSWORD })).status
    expect([await logIn('nobody'), await logIn('2'), await logIn(typed)]).toEqual([422, 422, 204])
    expect((await client.get('/api/user')).json).toEqual({ id: 1 })
    expect((await sqlUsers(db, options).find('1')).hashed_password).toMatch(/^\$2y\$05\$/)
  })

  test('an error of the database shows no hash', async () => {
    const { db, store, query } = await start()
    const [token] = await store.tokens.findByIds(['1'])
    await query(`update users set password = '${HASH}' where id = 1`)
    await query("update users set password = concat('other', id) where id > 1")
    await query('create unique index one_password on users (password)')
    const errors = [
      await store.tokens.insert(token).catch((error) => error),
      await sqlUsers(db)
        .updatePassword('2', HASH, 'other2')
        .catch((error) => error),
    ]
    const printed = errors.map((error) => inspect(error, { depth: 9, showHidden: true }))
    for (const text of printed) expect(text).toMatch(/unique|duplicate/i)
    for (const hash of [token.hash, HASH]) expect(printed.join()).not.toContain(hash.slice(8, 30))
  })

  if (engine !== 'postgres') return

  test('citext owner ids and types are compared exactly', async () => {
    const { db, query } = await start([
      'create extension citext',
      'alter table personal_access_tokens alter tokenable_id type citext, alter tokenable_type type citext',
      'alter table users alter id drop default, alter id type citext',
      "update users set id = 'aB' where id = '1'",
    ])
    const { sanctum, works } = openSqlApp(db)
    const [hers, strangers] = [
      await sanctum.createToken({ id: 'aB' }, 'ci'),
      await sanctum.createToken({ id: 'Ab' }, 'ci'),
    ]
    expect([await works(hers), await works(strangers)]).toEqual([true, false])
    expect(await sanctum.tokens({ id: 'Ab' }).revoke(hers.accessToken.id)).toBe(false)
    expect(await sqlStore(db).tokens.deleteAll({ ownerType: 'app\\models\\user', ownerId: 'aB' })).toBe(0)
    expect(await sanctum.tokens({ id: 'Ab' }).revokeAll()).toBe(1)
    expect(await query("select name from personal_access_tokens where tokenable_id = 'ab'")).toHaveLength(1)
  })
}
