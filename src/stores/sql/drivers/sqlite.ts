// The synchronous SQLite drivers, which share one interface: libsql, better-sqlite3, node:sqlite and bun:sqlite.
import { genuine, hasMethods } from '../../genuine.ts'
import { type Driver, givesRows, isBusy, type Result, writes } from './driver.ts'
import { committed, finishLater, type Sqlite, watchTransaction, withoutWaiting } from './sqlite-locks.ts'

export type { Sqlite }

type Prepared = (values: readonly unknown[]) => Result

const ANATOMY = { mark: 'loadExtension', methods: ['prepare'] }

/** `libsql/promise` has the members of `libsql`. Only what it gives tells them apart. */
export function isLibsqlPromise(db: unknown): boolean {
  if (!hasMethods(db, 'syncUntil') || !genuine(db, ANATOMY)()) return false
  const statement = (db as Sqlite).prepare('select 1')
  if (statement instanceof Promise) statement.catch(() => {})
  return statement instanceof Promise
}

function atOnce<T>(answer: T): T {
  if (!(answer instanceof Promise)) return answer
  answer.catch(() => {})
  throw new Error('the SQLite handle answers with promises. Pass a synchronous one, or an SqlDriver of your own.')
}

export function sqliteDriver(db: Sqlite): Driver {
  const isFixed = genuine(db, ANATOMY)

  /** A wrapper that the app wrote may send each of its methods elsewhere. */
  const isWhole = hasMethods(db, ANATOMY.mark)
  const isLibsql = hasMethods(db, 'syncUntil')

  function prepare(sql: string): Prepared {
    const statement = atOnce(db.prepare(sql))
    statement.setReadBigInts?.(true)
    const run: Prepared = givesRows(sql)
      ? (values) => ({ rows: atOnce(statement.all(...values)), changes: 0 })
      : (values) => ({ rows: [], changes: Number(atOnce(statement.run(...values)).changes) })
    if (!isLibsql) return run
    if (writes(sql)) return (values) => committed(db, () => run(values))
    return (values) => {
      try {
        return run(values)
      } catch (error) {
        if (isBusy(error) && givesRows(sql)) finishLater(db, () => run(values))
        throw error
      }
    }
  }

  function driver(mayKeep: () => boolean): Driver {
    const kept = new Map<string, Prepared>()

    function run(sql: string, values: readonly unknown[]): Result {
      // A statement belongs to the database that prepared it.
      if (!mayKeep()) return prepare(sql)(values)
      const statement = kept.get(sql) ?? prepare(sql)
      kept.set(sql, statement)
      try {
        return statement(values)
      } catch (error) {
        kept.delete(sql)
        throw error
      }
    }

    return {
      dialect: 'sqlite',
      autocommits: false,
      isFixed,
      forTenant: () => driver(() => true),
      watchTransaction: () => watchTransaction(db),
      run: async (sql, values, _hot, waiting) =>
        waiting?.unlessBusy && isWhole ? withoutWaiting(db, () => run(sql, values)) : run(sql, values),
    }
  }
  return driver(isFixed)
}
