import * as v from 'valibot'
import { type Fixed, fixedWhile, perTenant } from '../../data/tenants.ts'
import { type Clause, sql } from './clause.ts'
import type { Dialect, Operand } from './dialects/dialect.ts'
import { DIALECTS } from './dialects/index.ts'
import type { Driver, Result, Row } from './drivers/driver.ts'
import { type Database, driverFor } from './drivers/index.ts'
import { withoutHashes } from './redact.ts'

// The server undid the statement to let another go on: a deadlock, or a failure to serialize.
const UNDONE = ['ER_LOCK_DEADLOCK', '40P01', '40001']
const ATTEMPTS = 4

export const tableName = v.pipe(
  v.string('must be a string'),
  v.regex(/^[\w-]+(\.[\w-]+)?$/, 'must be a table name such as "users" or "app.users"'),
)

/** One tenant's way to the app's database. Statements use `?` placeholders. */
export interface Connection {
  dialect: Dialect
  driver: Driver
  /** Whether later calls will use this connection too, so that it is worth remembering things. */
  isKept: boolean
  run(sql: string, values?: readonly unknown[]): Promise<Result>
  /** For the few reads that run on every request. */
  lookUp(sql: string, values: readonly unknown[]): Promise<Result>
  /** The row's values must be text, numbers or null. */
  insert(table: string, row: Row, ending?: string): Promise<Result>
}

/** The app's handle. Used as a connection, it remembers nothing unless it is fixed. */
export interface Handle extends Connection {
  isFixed(): boolean
  fixed: Fixed
  /** State for each tenant, made with a connection of its own. Ask for it before a method first waits. */
  perTenant<State extends object>(create: (db: Connection) => State): () => State
}

export function connect(database: Database): Handle {
  const driver = driverFor(database)
  const isFixed = (): boolean => driver.isFixed()
  const fixed = fixedWhile(isFixed)
  const passing = connection(driver, false)
  return {
    ...passing,
    isFixed,
    fixed,
    perTenant: (create) =>
      perTenant(fixed, (isKept) => create(isKept ? connection(driver.forTenant?.() ?? driver, true) : passing)),
  }
}

function connection(driver: Driver, isKept: boolean): Connection {
  const dialect = DIALECTS[driver.dialect]

  async function send(statement: string, values: readonly unknown[], isHot: boolean): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await driver.run(dialect.finish(statement), values, isHot)
      } catch (error) {
        const mayRetry = attempt < ATTEMPTS && driver.autocommits && UNDONE.includes(Object(error).code)
        if (!mayRetry) throw withoutHashes(error, values)
      }
    }
  }

  return {
    dialect,
    driver,
    isKept,
    run: (statement, values = []) => send(statement, values, false),
    lookUp: (statement, values) => send(statement, values, true),
    insert(table, row, ending = '') {
      const names = Object.keys(row).map(dialect.quote)
      const statement = `insert into ${table} (${names}) values (${names.map(() => '?')})${ending}`
      return send(statement, Object.values(row), false)
    },
  }
}

/** A table, quoted, with its primary key. */
export interface Keyed {
  table: string
  id: Operand
}

export async function updateInOrder(
  db: Connection,
  { table, id }: Keyed,
  changes: Clause,
  test: Clause,
): Promise<void> {
  await db.run(...sql`update ${table} set ${changes} where ${db.dialect.inIdOrder(table, id.sql, test)}`)
}

/** Gives how many rows went. */
export async function deleteInOrder(db: Connection, { table, id }: Keyed, test: Clause): Promise<number> {
  return (await db.run(...sql`delete from ${table} where ${db.dialect.inIdOrder(table, id.sql, test)}`)).changes
}
