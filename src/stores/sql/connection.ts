import * as v from 'valibot'
import { currentPatience, perTenant } from '../../data/current-call.ts'
import { type Fixed, fixedWhile } from '../../data/tenants.ts'
import { type Clause, sql } from './clause.ts'
import type { Dialect, Operand } from './dialects/dialect.ts'
import { DIALECTS } from './dialects/index.ts'
import type { Driver, Result, Row, Waiting } from './drivers/driver.ts'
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
  /** How many milliseconds its callers wait, if they have a deadline. */
  patience: number | undefined
  run(sql: string, values?: readonly unknown[]): Promise<Result>
  /** On SQLite, it fails at once if the file is locked. */
  runUnlessBusy(sql: string, values: readonly unknown[]): Promise<Result>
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
  return {
    ...connection(driver, false),
    isFixed,
    fixed,
    perTenant<State extends object>(create: (db: Connection) => State) {
      // A connection knows its deadline, since a later statement of a call has no other way to learn it.
      const tenantsState = perTenant(fixed, (isKept) => ({
        isKept,
        own: (isKept && driver.forTenant?.()) || driver,
        byPatience: new Map<number | undefined, State>(),
      }))
      return () => {
        const [{ isKept, own, byPatience }, patience] = [tenantsState(), currentPatience()]
        let state = byPatience.get(patience)
        if (!state) {
          state = create(connection(own, isKept, patience))
          byPatience.set(patience, state)
        }
        return state
      }
    },
  }
}

function connection(driver: Driver, isKept: boolean, patience?: number): Connection {
  const dialect = DIALECTS[driver.dialect]
  const usual: Waiting = { patience }

  async function send(statement: string, values: readonly unknown[], isHot: boolean, waiting = usual): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await driver.run(dialect.finish(statement), values, isHot, waiting)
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
    patience,
    runUnlessBusy: (statement, values) => send(statement, values, false, { patience, unlessBusy: true }),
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

/** Deletes no more rows than one statement can well within a deadline, and gives how many. */
export async function deleteSome(db: Connection, { table, id }: Keyed, test: Clause): Promise<number> {
  return (await db.run(...sql`delete from ${table} where ${db.dialect.atMost(table, id.sql, test, 5000)}`)).changes
}

/** Gives how many rows went. */
export async function deleteInOrder(db: Connection, { table, id }: Keyed, test: Clause): Promise<number> {
  return (await db.run(...sql`delete from ${table} where ${db.dialect.inIdOrder(table, id.sql, test)}`)).changes
}
