import { genuine } from '../../genuine.ts'
import { type Driver, numbered, type Row } from './driver.ts'

export interface Pglite {
  query(sql: string, values: unknown[]): Promise<{ rows: Row[]; affectedRows?: number }>
}

export function pgliteDriver(db: Pglite): Driver {
  return {
    dialect: 'postgres',
    // It has one connection, so no two statements can deadlock.
    autocommits: false,
    isFixed: genuine(db, { methods: ['query'] }),
    async run(sql, values) {
      const { rows, affectedRows = 0 } = await db.query(numbered(sql), [...values])
      return { rows, changes: affectedRows }
    },
  }
}
