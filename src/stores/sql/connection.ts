import * as v from 'valibot'
import { type Clause, DIALECTS, type Dialect } from './dialects/index.ts'
import { type Database, driverFor, type Result, type Row } from './drivers/index.ts'

// The server undid the statement to let another go on: a deadlock, or a failure to serialize.
const UNDONE = ['ER_LOCK_DEADLOCK', '40P01', '40001']
const ATTEMPTS = 4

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

  async function run(sql: string, values: readonly unknown[] = []): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await driver.run(dialect.finish(sql), values, false)
      } catch (error) {
        if (attempt === ATTEMPTS || !driver.autocommits || !UNDONE.includes(Object(error).code)) throw error
      }
    }
  }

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

/** Locks rows in id order, so that two writes of many rows do not deadlock. InnoDB does so by itself. */
function inIdOrder(db: Connection, table: string, test: string): string {
  return db.dialect.name === 'postgres' ? `id in (select id from ${table} where ${test} order by id for update)` : test
}

export async function updateInOrder(db: Connection, table: string, changes: Clause, test: Clause): Promise<void> {
  await db.run(`update ${table} set ${changes[0]} where ${inIdOrder(db, table, test[0])}`, [...changes[1], ...test[1]])
}

/** Gives how many rows went. */
export async function deleteInOrder(db: Connection, table: string, [test, values]: Clause): Promise<number> {
  return (await db.run(`delete from ${table} where ${inIdOrder(db, table, test)}`, values)).changes
}
