import { badOption } from '../../../values/option.ts'
import { type DialectName, type Driver, givesRows, numbered, type Row } from './driver.ts'

/**
 * Lets `sqlStore` and `sqlUsers` use a database layer that they do not know. Each call is one statement, and must go
 * to the primary database with no cache. Placeholders are `$1`, `$2` on PostgreSQL, and `?` on the others.
 */
export interface SqlDriver {
  /** The SQL that the database speaks. MariaDB is `mysql`. */
  dialect: 'postgres' | 'mysql' | 'sqlite'
  /** Runs a statement that gives rows, with the columns named as the statement names them. */
  all(sql: string, values: unknown[]): PromiseLike<object[]> | object[]
  /** Runs any other statement. `changes` is how many rows it matched. On MySQL, an insert also gives `insertId`. */
  run(sql: string, values: unknown[]): PromiseLike<SqlChanges> | SqlChanges
  /** Set it if every request reaches the same data, so that requests may share queries. Default: false. */
  fixed?: boolean
}

/** What a statement that gives no rows did. */
export interface SqlChanges {
  /** How many rows it matched, also those whose values stayed the same. */
  changes: number
  /** On MySQL, `LAST_INSERT_ID()` of this statement. */
  insertId?: number | bigint | string
}

const DIALECTS: DialectName[] = ['postgres', 'mysql', 'sqlite']

export function customDriver(own: SqlDriver): Driver {
  const { dialect } = own
  if (!DIALECTS.includes(dialect)) throw badOption("the driver's dialect", `must be one of ${DIALECTS.join(', ')}`)
  return {
    dialect,
    autocommits: false,
    isFixed: () => own.fixed === true,
    async run(statement, given) {
      const sql = dialect === 'postgres' ? numbered(statement) : statement
      const values = [...given]
      if (givesRows(sql)) {
        const rows = await own.all(sql, values)
        if (!Array.isArray(rows) || rows.some(Array.isArray))
          throw badOption("the driver's all()", 'must give a list of objects')
        return { rows: rows as Row[], changes: 0 }
      }
      const { changes, insertId } = Object(await own.run(sql, values))
      // A missing count would read as "no such row", and a refresh or a revocation would go wrong in silence.
      const verb = /^(?:\/\*.*?\*\/|\s)*(\w+)/.exec(sql)?.[1]
      if ((verb === 'update' || verb === 'delete') && !Number.isInteger(changes)) {
        throw badOption("the driver's run()", 'must give { changes }, the number of rows that the statement matched')
      }
      if (verb === 'insert' && dialect === 'mysql' && insertId === undefined) {
        throw badOption("the driver's run()", 'must give { insertId } for an insert on MySQL')
      }
      return { rows: [], changes: changes ?? 0, insertId }
    },
  }
}
