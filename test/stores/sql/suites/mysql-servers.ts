import { MysqlDialect } from 'kysely'
import mysql from 'mysql2'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { numbers, openMySqlServer } from '../../../support/databases.ts'
import { fixtures } from '../../../support/fixtures.ts'
import { eventually } from '../../../support/programs.ts'
import { everyStoreTests } from '../../suites/every-store.ts'
import { emptySqlStore, openSqlApp, times } from '../../suites/setup.ts'
import { everyEngineTests } from './every-engine.ts'
import { kyselyTests } from './kysely.ts'
import { processTests } from './processes.ts'

/** For both servers of the `mysql` dialect. */
export function mySqlServerTests(server: 'MariaDB' | 'MySQL') {
  let opened
  const database = () => opened
  beforeAll(async () => {
    opened = await openMySqlServer(server, ['--default-time-zone=+12:45'])
  })
  afterAll(() => opened.close())

  /** A callback pool. Each of its connections runs `setup` first. */
  function openPool(settings = {}, setup = 'do 0') {
    const pool = mysql.createPool({ uri: opened.server.url, ...settings })
    onTestFinished(() => pool.promise().end())
    return pool.on('connection', (connection) => connection.query(setup))
  }

  describe('a promise pool', () => everyStoreTests(() => emptySqlStore(opened), { sequences: 15 }))
  describe('a callback pool', () => {
    for (const { name, run } of storeSuite(() => emptySqlStore(opened, opened.db.pool))) test(name, run)
  })
  kyselyTests(database, () => new MysqlDialect({ pool: opened.db.pool }))
  everyEngineTests(database, 'mysql', ['mysql'])
  describe('two processes', () => processTests(database, () => opened.server.url))

  test("the app's pool stays open, with its own settings", async () => {
    await opened.reset('mysql')
    const pool = openPool({ connectionLimit: 1 })
    const probe = async () =>
      (await pool.promise().query('select @@time_zone as zone, @@sql_mode, 9007199254740993 as n'))[0]
    const before = await probe()
    const { sanctum, store, works } = openSqlApp(pool)
    await store.migrate()
    expect(await works(fixtures.tokens.alice_all.plain)).toBe(true)
    await sanctum.close()
    expect(await probe()).toEqual(before)
    expect(before[0].zone).toBe('+12:45')
  })

  test.each([
    ['other shapes of row', { rowsAsArray: true, nestTables: true, namedPlaceholders: true }, undefined],
    ['numbers and dates as text', { supportBigNumbers: true, bigNumberStrings: true, dateStrings: true }, undefined],
    ['a lax SQL mode', {}, "set sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'"],
  ])('the store suite passes on a pool with %s', async (_, settings, setup) => {
    await opened.reset()
    const pool = openPool(settings, setup)
    for (const { run } of storeSuite(() => emptySqlStore(opened, pool))) await run()
  })

  test('an expiry is the same instant behind a proxy that drops our hint of a time zone', async () => {
    await opened.reset('mysql')
    const send = async (sql, values) => (await opened.db.execute(sql.replace(/\/\*.*?\*\//g, ''), values))[0]
    const run = (sql, values) => send(sql, values).then((done) => ({ ...done, changes: done.affectedRows }))
    const { sanctum, alice } = openSqlApp({ dialect: 'mysql', all: send, run })
    const expiresAt = new Date('2031-01-01T12:00:00Z')
    const { plainTextToken } = await sanctum.createToken(alice, 'ci', ['*'], { expiresAt })
    expect(await opened.query('select expires_at from personal_access_tokens where id = 19')).toEqual([
      { expires_at: '2031-01-01 12:00:00' },
    ])
    expect((await sanctum.verifyToken(plainTextToken)).currentAccessToken().expiresAt).toEqual(expiresAt)
    await sanctum.close()
  })

  test('look-ups by e-mail, id and owner read a few rows of a large table', async () => {
    await opened.reset('mysql')
    await opened.query(`insert into users (name, email, password) select '', concat(n, '@x'), '' from ${numbers(1, 2000)};
      insert into personal_access_tokens (tokenable_type, tokenable_id, name, token)
      select 'device', n, '', n from ${numbers(1, 2000)}`)
    const pool = openPool({ connectionLimit: 1 })
    const [users, { tokens }] = [sqlUsers(pool), sqlStore(pool)]
    expect(await users.findByEmail('bob@example.test', 'Bob@example.test')).toMatchObject({ id: 2 })
    expect(await tokens.findByIds(['1', '2', '3'])).toHaveLength(3)
    expect(await tokens.deleteAll({ ownerType: 'device', ownerId: '7' })).toBe(1)
    const [reads] = await pool.promise().query("show session status like 'Handler_read%'")
    expect(reads.reduce((sum, { Value }) => sum + Number(Value), 0)).toBeLessThan(200)
  })

  test('logins that count and clear one throttle at once never fail', async () => {
    const { throttles } = await emptySqlStore(opened)
    const logIns = times(10, async () => {
      for (let round = 0; round < 30; round++) await throttles.hit('key', 1000, 0).then(() => throttles.clear('key'))
    })
    await expect(logIns).resolves.toHaveLength(10)
  })

  test('a revocation that the server picks as the victim of a deadlock is tried again', async () => {
    await opened.reset('mysql')
    const metric = "select count from information_schema.innodb_metrics where name = 'lock_deadlocks'"
    const deadlocks = async () => Number(Object.values((await opened.query(metric))[0])[0])
    const before = await deadlocks()
    const rename = (id) => opened.query(`update personal_access_tokens set name = 'x' where id = ${id}`)
    // The transaction that has written more survives.
    await opened.query("begin; update users set name = 'x'")
    await rename(2)
    const revocation = sqlStore(opened.db).tokens.deleteAll({ ownerType: 'App\\Models\\User', ownerId: '1' })
    const outcome = revocation.catch((error) => error)
    await eventually(async () =>
      expect(await opened.query("show status like 'Innodb_row_lock_current_waits'")).toMatchObject([{ Value: '1' }]),
    )
    await rename(1).finally(() => opened.query('commit'))
    expect(await outcome).toBe(12)
    expect(await deadlocks()).toBe(before + 1)
  })
}
