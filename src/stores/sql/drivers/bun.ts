import { genuineFunction } from '../../genuine.ts'
import { type DialectName, type Driver, givesRows, numbered, type Row, serverError } from './driver.ts'

/** Bun's `SQL`. `bun:sqlite` is one of the synchronous SQLite drivers. */
export interface BunSql {
  unsafe(sql: string, values: unknown[]): PromiseLike<Row[] & Counts>
  begin<T>(work: (transaction: BunSql) => Promise<T>): Promise<T>
  options: { adapter?: string }
}

interface Counts {
  count: number | null
  affectedRows?: number | null
  lastInsertRowid?: unknown
}

const DIALECTS: Record<string, DialectName> = { mysql: 'mysql', mariadb: 'mysql', sqlite: 'sqlite' }

const UPDATE = /^(\/\*.*?\*\/ |)update (?:\/\*.*?\*\/ )?(\S+) set .*? where (.*)$/s

/**
 * On MySQL, Bun counts the rows whose values changed, and we need those that matched. So an update that changed nothing
 * is run again, with its rows locked and counted first.
 */
async function rowsMatched(db: BunSql, sql: string, values: unknown[]): Promise<number> {
  const [, settings, table, test] = UPDATE.exec(sql) ?? []
  if (test === undefined) return 0
  const testValues = values.slice(values.length - (numbered(test).split(/\$\d/).length - 1))
  async function count(transaction: BunSql): Promise<number> {
    const { length } = await transaction.unsafe(
      `${settings}select 1 from ${table} where ${test} for update`,
      testValues,
    )
    if (length > 0) await transaction.unsafe(sql, values)
    return length
  }
  return 'savepoint' in db ? count(db) : (db as BunSql).begin(count)
}

export function bunDriver(db: BunSql): Driver {
  const dialect = DIALECTS[db.options.adapter ?? ''] ?? 'postgres'
  return {
    dialect,
    // Only a transaction has savepoints.
    autocommits: !('savepoint' in db),
    isFixed: genuineFunction(db, 'unsafe', (source) => source.includes('[native code]') && !('release' in db)),
    async run(sql, values) {
      try {
        const rows = await db.unsafe(dialect === 'postgres' ? numbered(sql) : sql, [...values])
        const counted = rows.affectedRows ?? rows.count ?? 0
        const mayHaveMatched = counted === 0 && dialect === 'mysql' && !givesRows(sql)
        const changes = mayHaveMatched ? await rowsMatched(db, sql, [...values]) : counted
        return { rows: [...rows], changes, insertId: rows.lastInsertRowid }
      } catch (error) {
        const { message, errno } = error as Error & { errno?: unknown }
        throw errno && dialect !== 'sqlite' ? serverError(message, errno) : error
      }
    },
  }
}
