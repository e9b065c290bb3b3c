import pg from 'pg'
import { currentTenant } from './tenant.ts'

export function schemaEach(pool: pg.Pool) {
  async function query(statement: pg.QueryConfig) {
    const schema = pg.escapeIdentifier(currentTenant())
    const client = await pool.connect()
    try {
      await client.query(`begin; set local search_path to ${schema}`)
      return await client.query(statement)
    } finally {
      // After an error, a commit rolls back.
      await client.query('commit').finally(() => client.release())
    }
  }
  return { query, connect: () => pool.connect() }
}
