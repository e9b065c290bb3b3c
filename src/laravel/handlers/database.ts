import { connect } from '../../stores/sql/connection.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { SECOND } from '../../values/duration.ts'
import { type Handler, MAX_STORED_BYTES } from './handler.ts'

export function databaseHandler(database: Database, tableName: string): Handler {
  const db = connect(database)
  const table = db.dialect.quote(tableName)
  const select = `select payload, last_activity from ${table} where id = ? and length(payload) <= ${MAX_STORED_BYTES}`
  const update = `update ${table} set last_activity = ? where id = ? and last_activity < ?`

  return {
    async read(id) {
      const [row] = (await db.lookUp(select, [id])).rows
      if (!row) return undefined
      return { payload: Buffer.from(String(row.payload), 'base64'), lastActivity: Number(row.last_activity) * SECOND }
    },
    async touch(id, now) {
      const seconds = Math.floor(now / SECOND)
      await db.run(update, [seconds, id, seconds])
    },
  }
}
