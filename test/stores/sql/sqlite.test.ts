import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { SqliteDialect } from 'kysely'
import { afterAll, describe, expect, test } from 'vitest'
import { openDatabase } from '../../support/databases.ts'
import { fixtures } from '../../support/fixtures.ts'
import { below, reaches } from '../../support/tier.ts'
import { everyStoreTests } from '../suites/every-store.ts'
import { emptySqlStore, openSqlApp } from '../suites/setup.ts'
import { everyEngineTests } from './suites/every-engine.ts'
import { kyselyTests } from './suites/kysely.ts'
import { processTests } from './suites/processes.ts'

const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
const file = join(folder, 'app.sqlite')
const [sqlite, onDisk] = [await openDatabase('sqlite'), await openDatabase('sqlite', file)]
const database = () => sqlite
onDisk.db.exec('pragma journal_mode = wal; pragma busy_timeout = 30000')

afterAll(async () => {
  await Promise.all([sqlite.close(), onDisk.close()])
  rmSync(folder, { recursive: true })
})

describe('libsql', () => everyStoreTests(() => emptySqlStore(sqlite), { sequences: 30 }))
if (reaches('all')) kyselyTests(database, () => new SqliteDialect({ database: sqlite.db }))
everyEngineTests(database, 'sqlite', ['sqlite', 'sqlite-v2'])
describe.skipIf(below('ci'))('two processes', () =>
  processTests(
    () => onDisk,
    () => file,
  ),
)

test("the app's handle stays open, with its own settings", async () => {
  await sqlite.reset('sqlite')
  const pragmas = () =>
    ['journal_mode', 'busy_timeout', 'foreign_keys'].map((name) => sqlite.db.prepare(`pragma ${name}`).all())
  const before = pragmas()
  const { sanctum, store, works } = openSqlApp(sqlite.db)
  await store.migrate()
  expect(await works(fixtures.tokens.alice_all.plain)).toBe(true)
  await sanctum.close()
  expect(pragmas()).toEqual(before)
  expect(await sqlite.query('select id from users where id = 1')).toEqual([{ id: 1 }])
})
