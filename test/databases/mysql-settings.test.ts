// Settings of a MySQL server, or of the app's pool, that must not change our answers.
import { createRequire } from 'node:module'
import { Kysely, MysqlDialect } from 'kysely'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createApp, HASH } from '../support/app.ts'
import { appOver, handleChecks } from './support/checks.ts'
import { openHandle, sequelize, typeorm } from './support/handles.ts'
import { isMissing } from './support/places.ts'

const require = createRequire(import.meta.url)

function pool(uri, options = {}, name = 'mysql2') {
  const db = require(name).createPool({ uri, ...options })
  return { db, close: () => db.promise().end() }
}

const over = (inner, wrap) => ({ ...inner, db: wrap(inner.db) })
const kysely = (inner) => over(inner, (pool) => new Kysely({ dialect: new MysqlDialect({ pool }) }))

async function open(opener, server = 'mysql') {
  const handle = await openHandle('mysql', opener, server)
  onTestFinished(handle.close)
  return handle
}

function allChecks(opener, server = 'mysql') {
  let handle
  beforeAll(async () => {
    handle = await openHandle('mysql', opener, server)
  })
  afterAll(() => handle?.close())
  for (const check of handleChecks(() => handle)) test(check.name, check.run)
}

describe.skipIf(isMissing('mysql5'))('MySQL 5.7, which takes no hint of a time zone', () => {
  allChecks(pool, 'mysql5')

  test.each([
    ["the server's zone", pool],
    ["Sequelize's zone", sequelize],
  ])('in %s, times are read and written as instants', async (_, opener) => {
    const handle = await open(opener, 'mysql5')
    const { sanctum, clock, withToken } = await appOver(handle)
    const expiresAt = new Date('2030-07-01T12:00:00Z')
    const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'one', ['*'], { expiresAt })
    expect(await handle.query('select unix_timestamp(expires_at) as at from personal_access_tokens')).toEqual([
      { at: expiresAt / 1000 },
    ])
    const expireAt = (time) =>
      handle.query(`update personal_access_tokens set expires_at = from_unixtime(${time / 1000})`)
    await expireAt(clock.now() + 1000)
    expect((await withToken(plainTextToken)).status).toBe(200)
    // In New York, this is the second 01:30 of that night.
    await expireAt(Date.parse('2030-11-03T06:30:00Z'))
    expect((await sanctum.tokens({ id: 1 }).list())[0].expiresAt).toEqual(new Date('2030-11-03T06:30:00Z'))
    await expireAt(clock.now() - 1000)
    expect((await withToken(plainTextToken)).status).toBe(401)
    await sanctum.close()
    expect((await sanctum.pruneExpired({ hours: 0 })).tokens).toBe(1)
  })
})

// The server runs under NO_BACKSLASH_ESCAPES, and this release of mysql2 escapes with backslashes all the same.
describe.skipIf(isMissing('mysql'))('an older mysql2 under NO_BACKSLASH_ESCAPES', () => {
  const old = (url) => pool(url, {}, 'mysql2-old')
  function knex(connection) {
    class Client extends require('knex/lib/dialects/mysql2') {
      initializeDriver() {
        this.driver = require('mysql2-old')
      }
    }
    const db = require('knex')({ client: Client, connection })
    return { db, close: () => db.destroy() }
  }

  describe('below Kysely', () => allChecks((url) => kysely(old(url))))

  test.each([
    ['Kysely', (url) => kysely(old(url))],
    ['Knex', knex],
    ['Drizzle', (url) => over(old(url), (client) => require('drizzle-orm/mysql2').drizzle({ client }))],
    ['TypeORM', (url) => typeorm({ type: 'mysql', url, driver: require('mysql2-old') })],
    ['Sequelize', (url) => sequelize(url, { dialectModule: require('mysql2-old') })],
  ])('%s stores and finds quotes and backslashes as they are', async (_, opener) => {
    const handle = await open(opener)
    const { sanctum, browser } = await appOver(handle)
    await handle.query("update users set email = 'o''neil@example.test' where id = 1")
    expect((await browser().logIn("o'neil@example.test")).status).toBe(204)
    const name = `it's "a" \\ é?`
    await sanctum.createToken({ id: 1 }, name)
    expect(await handle.query('select name, tokenable_type as type from personal_access_tokens')).toEqual([
      { name, type: 'App\\Models\\User' },
    ])
    expect((await sanctum.revokeAll({ id: 1 })).tokens).toBe(1)
    await sanctum.close()
  })
})

describe.skipIf(isMissing('mysql'))("the options of the app's mysql2 pool", () => {
  /** As apps write one for `query`. */
  function typeCast(field, next) {
    const read = { LONGLONG: BigInt, LONG: Number, SHORT: Number, TINY: (text) => text === '1' }[field.type]
    const text = read ? field.string() : null
    return read ? text && read(text) : next()
  }
  const shapes = { rowsAsArray: true, nestTables: '_', namedPlaceholders: true, flags: ['-FOUND_ROWS'] }
  const values = { dateStrings: true, bigNumberStrings: true, decimalNumbers: true, timezone: '+03:00' }

  describe('a typeCast, and every other', () => allChecks((url) => pool(url, { typeCast, ...shapes, ...values })))

  test.each([
    ['a promise pool', (url) => over(pool(url, { typeCast }), (db) => db.promise())],
    ['an older mysql2', (url) => pool(url, { typeCast }, 'mysql2-old')],
    ['Kysely', (url) => kysely(pool(url, { typeCast }))],
    ['TypeORM', (url) => typeorm({ type: 'mysql', url, extra: { typeCast } })],
    ['Sequelize', (url) => sequelize(url, { dialectOptions: { typeCast } })],
  ])("through %s, a typeCast still reads the app's own columns", async (_, opener) => {
    const { db, query } = await open(opener)
    await query(
      'create table users (id bigint primary key, email text, password text, active boolean, age int, kids int)',
    )
    await query(`insert into users values (1, 'alice@example.test', '${HASH}', true, 300, null)`)
    await sqlStore(db).migrate()
    const users = sqlUsers(db, { isActive: (user) => user.active })
    const { browser, sanctum, errors } = createApp({ store: sqlStore(db), users })
    const spa = browser()
    expect((await spa.logIn()).status).toBe(204)
    expect((await spa.get('/api/user')).json).toMatchObject({ id: 1, active: true, age: 300, kids: null })
    await sanctum.close()
    expect(errors).toEqual([])
  })

  test('typeCast: false breaks no login', async () => {
    const { browser } = await appOver(await open((url) => pool(url, { typeCast: false })))
    expect((await browser().logIn()).status).toBe(204)
  })
})
