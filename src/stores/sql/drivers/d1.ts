import { genuine } from '../../genuine.ts'
import { type Driver, givesRows, type Row, toRow } from './driver.ts'

/** Outside a session, D1 sends every statement to the primary. */
export interface D1 {
  prepare(sql: string): {
    bind(...values: unknown[]): { all(): Promise<{ results: Row[]; meta: { changes: number } }> }
  }
}

/** D1 gives a BLOB as a list of numbers. */
const withBytes = (row: Row): Row =>
  toRow(Object.keys(row), Object.values(row), (value) => (Array.isArray(value) ? Buffer.from(value) : value))

export function d1Driver(db: D1): Driver {
  return {
    dialect: 'sqlite',
    autocommits: false,
    isFixed: genuine(db, { methods: ['prepare'] }),
    async run(sql, values) {
      // D1's own count includes the rows that triggers and cascades changed.
      const counts = /^\s*(update|delete)\b/.test(sql) && !givesRows(sql)
      const statement = db.prepare(counts ? `${sql} returning 1` : sql)
      const { results, meta } = await statement.bind(...values).all()
      return counts ? { rows: [], changes: results.length } : { rows: results.map(withBytes), changes: meta.changes }
    },
  }
}
