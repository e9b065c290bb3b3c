import { describe } from 'vitest'
import { alteredTests } from './altered.ts'
import { checkupTests } from './checkup.ts'
import { dumpTests } from './dumps.ts'
import { idTests } from './ids.ts'
import { joinTests } from './joins.ts'
import { migrateTests } from './migrate.ts'
import { tableTests } from './tables.ts'
import { timeTests } from './time.ts'
import { timeTypeTests } from './time-types.ts'
import { tokenIdTests } from './token-ids.ts'

/** What holds on each SQL engine. `database()` gives what `openDatabase` did. */
export function everyEngineTests(database, engine, dumps) {
  describe("Laravel's databases", () => {
    for (const name of dumps) dumpTests(database, name)
  })
  describe('migrate', () => migrateTests(database, engine))
  describe('checkup', () => checkupTests(database, engine))
  describe('ids', () => idTests(database, engine))
  describe('tables', () => tableTests(database, engine))
  describe('altered tables', () => alteredTests(database, engine))
  describe('token ids', () => tokenIdTests(database, engine))
  describe('time zones', () => timeTests(database, engine))
  describe('time types', () => timeTypeTests(database, engine))
  describe('a credential with its owner', () => joinTests(database, engine))
}
