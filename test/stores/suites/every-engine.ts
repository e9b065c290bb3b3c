import { describe } from 'vitest'
import { dumpTests } from './dumps.ts'
import { idTests } from './ids.ts'
import { migrateTests } from './migrate.ts'
import { tableTests } from './tables.ts'
import { timeTests } from './time.ts'

/** What holds on each SQL engine. `database()` gives what `openDatabase` did. */
export function everyEngineTests(database, engine, dumps) {
  describe("Laravel's databases", () => {
    for (const name of dumps) dumpTests(database, name)
  })
  describe('migrate', () => migrateTests(database, engine))
  describe('ids', () => idTests(database, engine))
  describe('tables', () => tableTests(database, engine))
  describe('times', () => timeTests(database, engine))
}
