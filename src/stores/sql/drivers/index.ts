// Finds out which driver or ORM a handle comes from. None of them is imported: we know them by their members.
import { badOption } from '../../../values/option.ts'
import type { Driver, Row } from './driver.ts'
import { type Kysely, kyselyDriver } from './kysely.ts'
import { type Mysql2, mysql2Driver } from './mysql2.ts'
import { type Pg, pgDriver } from './pg.ts'
import { type Sqlite, sqliteDriver } from './sqlite.ts'

export { type DialectName, type Driver, exactInteger, type Result, type Row } from './driver.ts'

/** A `pg` or `mysql2` pool, a SQLite handle (`libsql`, `better-sqlite3`, `node:sqlite`, `bun:sqlite`), or Kysely. */
export type Database = { query: unknown } | { prepare: unknown } | { executeQuery: unknown }

export function driverFor(db: Database): Driver {
  const has = (name: string): boolean => typeof (db as Row | undefined)?.[name] === 'function'
  if (has('executeQuery') && has('selectFrom')) return kyselyDriver(db as Kysely)
  if (has('query') && (has('promise') || has('execute'))) return mysql2Driver(db as Mysql2)
  if (has('query') && has('connect')) return pgDriver(db as Pg)
  if (has('prepare') && has('exec')) return sqliteDriver(db as Sqlite)
  throw badOption('the database', 'must be a pg or mysql2 pool, a SQLite handle or a Kysely instance')
}
