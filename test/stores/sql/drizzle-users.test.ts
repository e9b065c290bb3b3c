// Who counts as found, which is the same over any ORM. test/databases runs Drizzle and Prisma on each database.
import { integer, sqliteTable, text, withReplicas } from 'drizzle-orm/sqlite-core'
import { drizzle } from 'drizzle-orm/sqlite-proxy'
import Libsql from 'libsql'
import { drizzleUsers } from 'sanctum-ts/sql'
import { expect, test } from 'vitest'
import { shortcutOf } from '../../../src/data/shortcuts.ts'
import { createApp, HASH, PASSWORD } from '../../support/app.ts'

const people = sqliteTable('people', {
  id: text(),
  username: text(),
  hashedPassword: text(),
  isDeleted: integer({ mode: 'boolean' }),
})

function open(options = {}) {
  const sqlite = new Libsql(':memory:')
  sqlite.exec(`create table people (id text collate nocase, username text, hashedPassword text, isDeleted integer);
    insert into people values ('a', 'Alice', '${HASH}', 0), ('b', 'bob', '${HASH}', 1)`)
  const db = drizzle(async (sql, values) => ({ rows: sqlite.prepare(sql).raw().all(values) }), options)
  return { sqlite, db }
}

test('a row that is marked as deleted is nobody', async () => {
  expect((await drizzleUsers(open().db, people).findMany(['a', 'b'])).map(({ id }) => id)).toEqual(['a'])
})

test('an id that only the collation matches is nobody', async () => {
  expect(await drizzleUsers(open().db, people).find('A')).toBeUndefined()
})

test('people log in by the field that is named', async () => {
  const { browser } = createApp({ users: drizzleUsers(open().db, people, { loginField: 'username' }) })
  const login = { username: 'alice', password: PASSWORD, device_name: 'phone' }
  expect((await browser({ origin: '' }).post('/api/sanctum/token', login)).status).toBe(200)
})

test('a replica is never read', async () => {
  const primary = open()
  primary.sqlite.exec('delete from people')
  expect(await drizzleUsers(withReplicas(primary.db, [open().db]), people).find('a')).toBeUndefined()
})

test("Drizzle's cache is never read", async () => {
  const stale = { rows: [['a', 'Alice', HASH, 0]] }
  const { db, sqlite } = open({ cache: { strategy: () => 'all', get: async () => stale, put() {}, onMutate() {} } })
  sqlite.exec('delete from people')
  expect(await db.select().from(people)).toHaveLength(1)
  expect(await drizzleUsers(db, people).find('a')).toBeUndefined()
})

test('over a driver that we cannot look into, requests share no query', () => {
  expect(Boolean(shortcutOf(drizzleUsers(open().db, people).findMany).fixed())).toBe(false)
})
