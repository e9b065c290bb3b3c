import { genuineFunction } from '../../genuine.ts'
import { type DialectName, type Driver, listAsText, numbered, type Row, serverError } from './driver.ts'

/** Bun's `SQL`. `bun:sqlite` is one of the synchronous SQLite drivers. */
export interface BunSql {
  unsafe(sql: string, values: unknown[]): PromiseLike<Row[] & Counts>
  options: { adapter?: string }
}

interface Counts {
  count: number | null
  affectedRows?: number | null
  lastInsertRowid?: unknown
}

const DIALECTS: Record<string, DialectName> = { mysql: 'mysql', mariadb: 'mysql', sqlite: 'sqlite' }

export function bunDriver(db: BunSql): Driver {
  const dialect = DIALECTS[db.options.adapter ?? ''] ?? 'postgres'
  return {
    dialect,
    // Only a transaction has savepoints.
    autocommits: !('savepoint' in db),
    isFixed: genuineFunction(db, 'unsafe', (source) => source.includes('[native code]') && !('release' in db)),
    async run(sql, values) {
      try {
        const rows = await db.unsafe(dialect === 'postgres' ? numbered(sql) : sql, values.map(listAsText))
        return { rows: [...rows], changes: rows.affectedRows ?? rows.count ?? 0, insertId: rows.lastInsertRowid }
      } catch (error) {
        const { message, errno } = error as Error & { errno?: unknown }
        throw errno && dialect !== 'sqlite' ? serverError(message, errno) : error
      }
    },
  }
}
