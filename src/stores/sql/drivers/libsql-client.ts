import { genuine } from '../../genuine.ts'
import { type Driver, toRow } from './driver.ts'

/** A client from `@libsql/client`, for a file or for Turso. */
export interface LibsqlClient {
  execute(statement: { sql: string; args: unknown[] }): Promise<{
    columns: string[]
    rows: ArrayLike<unknown>[]
    rowsAffected: number
  }>
}

const read = (value: unknown): unknown => (value instanceof ArrayBuffer ? Buffer.from(value) : value)

export function libsqlClientDriver(db: LibsqlClient): Driver {
  return {
    dialect: 'sqlite',
    autocommits: false,
    isFixed: genuine(db, { state: 'protocol', methods: ['execute'] }),
    async run(sql, values) {
      const { columns, rows, rowsAffected } = await db.execute({ sql, args: [...values] })
      // Read by position: by name, a column called `length` would give the number of columns.
      return { rows: rows.map((row) => toRow(columns, row, read)), changes: rowsAffected }
    },
  }
}
