// The synchronous SQLite drivers, which share one interface: libsql, better-sqlite3, node:sqlite and bun:sqlite.
import { genuine, hasMethods } from '../../genuine.ts'
import { type Driver, givesRows, type Result, type Row } from './driver.ts'

export interface Sqlite {
  prepare(sql: string): Statement
}

interface Statement {
  all(...values: unknown[]): Row[]
  run(...values: unknown[]): { changes: number | bigint }
  /** node:sqlite, which otherwise throws on an integer above 2^53. */
  setReadBigInts?(on: boolean): void
}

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

  function prepare(sql: string): Prepared {
    const statement = atOnce(db.prepare(sql))
    statement.setReadBigInts?.(true)
    if (givesRows(sql)) return (values) => ({ rows: atOnce(statement.all(...values)), changes: 0 })
    return (values) => ({ rows: [], changes: Number(atOnce(statement.run(...values)).changes) })
  }

  function driver(mayKeep: () => boolean): Driver {
    const kept = new Map<string, Prepared>()
    return {
      dialect: 'sqlite',
      autocommits: false,
      isFixed,
      forTenant: () => driver(() => true),
      async run(sql, values) {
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
      },
    }
  }
  return driver(isFixed)
}
