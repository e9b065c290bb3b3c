import { mkdtempSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, onTestFinished } from 'vitest'
import { busyTests } from '../faults/busy.ts'
import { HANDLES, typeorm } from './support/handles.ts'

const require = createRequire(import.meta.url)
const closed = (db) => ({ db, close: () => db.close() })
const timeout = 50

// Two copies of SQLite in one process do not see each other's locks, so the other connection is of the same copy.
const better = (url) => new (require('better-sqlite3'))(url, { timeout })
const builtIn = (url) => new (require('node:sqlite').DatabaseSync)(url, { timeout })
const libsqlOf = (name) => (url) => new (createRequire(require.resolve(name))('libsql'))(url)

function knex(filename) {
  const db = require('knex')({ client: 'better-sqlite3', connection: { filename }, useNullAsDefault: true })
  return db.raw(`pragma busy_timeout = ${timeout}`).then(() => ({ db, close: () => db.destroy() }))
}

const libsqlClient = (url) => closed(require('@libsql/client').createClient({ url: `file:${url}`, timeout }))

describe.each([
  ['better-sqlite3', (url) => closed(better(url)), better],
  ['node:sqlite', (url) => closed(builtIn(url)), builtIn],
  ['@libsql/client', libsqlClient, libsqlOf('@libsql/client')],
  ['Drizzle over @libsql/client', HANDLES.sqlite['Drizzle over @libsql/client'], libsqlOf('@libsql/client')],
  ['Prisma', HANDLES.sqlite.Prisma, libsqlOf('@prisma/adapter-libsql')],
  ['Knex', knex, better],
  ['TypeORM', (database) => typeorm({ type: 'better-sqlite3', database, timeout }), better],
])('%s', (_, open, openOther) =>
  busyTests(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
    const url = join(folder, 'app.sqlite')
    const other = openOther(url)
    other.exec('pragma journal_mode = wal')
    const { db, close } = await open(url)
    onTestFinished(async () => {
      await Promise.all([close(), other.close()])
      rmSync(folder, { recursive: true })
    })
    return { db, other }
  }),
)
