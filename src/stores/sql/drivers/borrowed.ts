// Statements on a connection that an ORM has lent us, by the package that made the connection.
import { type Driver, givesRows, numbered, type Result, type Row } from './driver.ts'
import { type Mysql2, mysql2Driver, PLAIN_ROWS } from './mysql2.ts'
import type { Pg } from './pg.ts'
import { type Sqlite, sqliteDriver } from './sqlite.ts'

export type Runner = Pick<Driver, 'run'>

type Sqlite3 = Record<
  'all' | 'run',
  (sql: string, values: unknown, done: (this: { changes: number }, error: Error | null, rows?: Row[]) => void) => void
>

interface Mariadb {
  execute(options: object, values: readonly unknown[]): Promise<Row[] | { affectedRows: number; insertId: unknown }>
}

export const onPg = (connection: object): Runner => ({
  async run(sql, values) {
    const { rows, rowCount } = await (connection as Pg).query({ text: numbered(sql), values })
    return { rows, changes: rowCount ?? 0 }
  },
})

export const onMysql2 = (connection: object): Runner => mysql2Driver(connection as Mysql2)

export const onMariadb = (connection: object): Runner => ({
  async run(sql, values) {
    const result = await (connection as Mariadb).execute({ sql, ...PLAIN_ROWS }, values)
    if (Array.isArray(result)) return { rows: result, changes: 0 }
    return { rows: [], changes: result.affectedRows, insertId: result.insertId }
  },
})

export const onBetterSqlite3 = (connection: object): Runner => sqliteDriver(connection as Sqlite)

export const onSqlite3 = (connection: object): Runner => ({
  run: (sql, values) =>
    new Promise<Result>((resolve, reject) => {
      const reads = givesRows(sql)
      ;(connection as Sqlite3)[reads ? 'all' : 'run'](sql, values, function (error, rows = []) {
        if (error) reject(error)
        else resolve({ rows, changes: reads ? 0 : this.changes })
      })
    }),
})
