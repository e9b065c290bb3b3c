import * as v from 'valibot'
import { type Clause, DIALECTS, type Dialect } from './dialects.ts'
import { type Database, driverFor, type Result, type Row } from './drivers.ts'

export const tableName = v.pipe(
  v.string('must be a string'),
  v.regex(/^[\w-]+(\.[\w-]+)?$/, 'must be a table name such as "users" or "app.users"'),
)

/** The app's database, with its driver and dialect found out. Statements use `?` placeholders. */
export interface Connection {
  dialect: Dialect
  run(sql: string, values?: readonly unknown[]): Promise<Result>
  /** For the few reads that run on every request. */
  lookUp(sql: string, values: readonly unknown[]): Promise<Result>
  insert(table: string, row: Row, ending?: string): Promise<Result>
}

export function connect(db: Database): Connection {
  const driver = driverFor(db)
  const dialect = DIALECTS[driver.dialect]
  const run: Connection['run'] = (sql, values = []) => driver.run(dialect.finish(sql), values, false)
  return {
    dialect,
    run,
    lookUp: (sql, values) => driver.run(dialect.finish(sql), values, true),
    insert(table, row, ending = '') {
      const names = Object.keys(row).map(dialect.quote)
      return run(`insert into ${table} (${names}) values (${names.map(() => '?')})${ending}`, Object.values(row))
    },
  }
}

/** Runs `update table set changes where test`, locking rows in id order so that two processes cannot deadlock. */
export function updateInOrder(db: Connection, table: string, changes: Clause, test: Clause): Promise<Result> {
  const rows =
    db.dialect.name === 'postgres' ? `id in (select id from ${table} where ${test[0]} order by id for update)` : test[0]
  return db.run(`update ${table} set ${changes[0]} where ${rows}`, [...changes[1], ...test[1]])
}
