// The drivers that the root package has. test/databases runs the others.
import { once } from 'node:events'
import { drizzle } from 'drizzle-orm/node-postgres'
import { withReplicas } from 'drizzle-orm/pg-core'
import { Kysely, PostgresDialect, SqliteDialect } from 'kysely'
import Libsql from 'libsql'
import LibsqlPromise from 'libsql/promise'
import mysqlCallbacks from 'mysql2'
import mysql from 'mysql2/promise'
import pg from 'pg'
import { sqlStore } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { describe, expect, onTestFinished, test } from 'vitest'
import { shortcutOf } from '../../../src/data/shortcuts.ts'
import { openDatabase } from '../../support/databases.ts'
import { lacks } from '../../support/programs.ts'

const fixedness = (db) => {
  const { fixed } = shortcutOf(sqlStore(db).tokens.findByIds)
  return () => fixed() !== undefined
}
const isFixed = (db) => fixedness(db)()

// No pool here ever connects.
describe.each([
  ['pg', () => new pg.Pool(), 'query'],
  ['mysql2', () => mysqlCallbacks.createPool({}), 'execute'],
  ['mysql2/promise', () => mysql.createPool({}), 'execute'],
  ['libsql', () => new Libsql(':memory:'), 'prepare'],
  ['Drizzle', () => drizzle({ client: new pg.Pool() }), 'select'],
])('the handle of %s', (_, open, method) => {
  function passingOn(db) {
    const own = db[method]
    return { [method]: (...args) => own.apply(db, args) }
  }

  test('is fixed', () => expect(isFixed(open())).toBe(true))

  test('is not fixed behind a Proxy', () => expect(isFixed(new Proxy(open(), {}))).toBe(false))

  test('is not fixed in a subclass that overrides a method', () => {
    const db = open()
    Object.setPrototypeOf(db, Object.assign(Object.create(Object.getPrototypeOf(db)), passingOn(db)))
    expect(isFixed(db)).toBe(false)
  })

  test('is not fixed once a method is replaced, also after the store was made', () => {
    const db = open()
    const earlier = fixedness(db)
    Object.assign(db, passingOn(db))
    expect([earlier(), isFixed(db)]).toEqual([false, false])
  })
})

test('a pool with a listener for acquire is not fixed, since it may set a schema', () => {
  const pools = [new pg.Pool(), mysqlCallbacks.createPool({}), mysql.createPool({})]
  expect(pools.map((pool) => isFixed(pool.on('acquire', () => {})))).toEqual([false, false, false])
})

test("a pool of the app's own connections, a single connection and Kysely are not fixed", () => {
  class Client extends pg.Client {}
  Client.prototype.query = () => {}
  const kysely = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool() }) })
  expect([new pg.Pool({ Client }), new pg.Client(), kysely].map(isFixed)).toEqual([false, false, false])
})

test('Drizzle is as fixed as the pool of its primary', () => {
  const over = (client) => withReplicas(drizzle({ client }), [drizzle({ client: new pg.Pool() })])
  expect([over(new pg.Pool()), over(new Proxy(new pg.Pool(), {}))].map(isFixed)).toEqual([true, false])
})

test('a Proxy that picks a Kysely is asked for each statement', async () => {
  const instances = [0, 1].map(
    () => new Kysely({ dialect: new SqliteDialect({ database: withReader(new Libsql(':memory:')) }) }),
  )
  const get = (_, name) => instances[0][name]?.bind?.(instances[0])
  const store = sqlStore(new Proxy({}, { get }))
  await store.migrate()
  instances.reverse()
  expect(await store.pendingMigrations()).not.toEqual([])
})

/** Kysely asks a statement whether it gives rows, which libsql does not say. */
function withReader(db) {
  return { prepare: (sql) => Object.defineProperty(db.prepare(sql), 'reader', { value: sql.startsWith('select') }) }
}

describe("an app's own driver", () => {
  function ownDriver(changes = {}) {
    const db = new Libsql(':memory:')
    const all = (sql, values) => db.prepare(sql).all(values)
    return { dialect: 'sqlite', all, run: (sql, values) => db.prepare(sql).run(values), ...changes }
  }

  for (const { name, run } of storeSuite(() => sqlStore(ownDriver()))) test(name, run)

  test('is fixed only if it says so', () => {
    expect([{}, { fixed: 'yes' }, { fixed: true }].map((each) => isFixed(ownDriver(each)))).toEqual([
      false,
      false,
      true,
    ])
  })

  test('fails by name if it does not count changes, so that no revocation is taken for a miss', async () => {
    const driver = ownDriver()
    const store = sqlStore({ ...driver, run: (sql, values) => void driver.run(sql, values) })
    await store.migrate()
    const outcome = await store.tokens.deleteAll({ ownerType: 'user', ownerId: '1' }).catch(String)
    expect(outcome).toMatch('must give { changes }')
  })

  test('is refused with an unknown dialect', () => {
    expect(() => sqlStore(ownDriver({ dialect: 'mssql' }))).toThrow('must be one of postgres, mysql, sqlite')
  })
})

test.each([
  ['libsql/promise', new LibsqlPromise(':memory:'), 'comes from libsql/promise'],
  ['an address', 'postgres://user:secret@localhost/app', /^(?!.*secret).*is a string/],
  ['a promise', Promise.resolve(), 'Await it first'],
  ['nothing', undefined, 'must be a pg or mysql2 pool'],
])('%s is refused at start-up', (_, db, message) => {
  expect(() => sqlStore(db)).toThrow(message)
})

test('a wrapper of SQLite that answers with promises fails by name', async () => {
  const store = sqlStore(new Proxy(new LibsqlPromise(':memory:'), {}))
  await expect(store.pendingMigrations()).rejects.toThrow('answers with promises')
})

test.skipIf(lacks('postgres'))("a pg.Client works, and the loss of its connection is the app's to hear", async () => {
  const database = await openDatabase('postgres')
  onTestFinished(database.close)
  const client = new pg.Client(database.server.url)
  await client.connect()
  const store = sqlStore(client)
  await store.migrate()
  expect(client.listenerCount('error')).toBe(0)

  const lost = once(
    client.on('error', () => {}),
    'error',
  )
  await database.query('select pg_terminate_backend(?)', [client.processID])
  await lost
  await expect(store.tokens.findByIds(['1'])).rejects.toThrow('a Client never reconnects. Pass a pg.Pool')
})
