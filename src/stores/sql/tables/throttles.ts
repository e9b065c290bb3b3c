import type { ThrottleStore } from '../../store.ts'
import type { Connection } from '../connection.ts'
import { deleteInBatches } from '../prune.ts'
import type { Schema } from '../schema.ts'

const SWEEP_EVERY = 200

const UPSERT = `insert into sanctum_throttles as t (id, hits, resets_at) values (?, 1, ?) on conflict (id) do update set
  hits = case when t.resets_at <= ? then 1 else t.hits + 1 end,
  resets_at = case when t.resets_at <= ? then excluded.resets_at else t.resets_at end returning hits, resets_at`

// MySQL has no RETURNING. last_insert_id(n) hands this statement's own count back, whatever others add meanwhile.
const MYSQL_UPSERT = `insert into sanctum_throttles (id, hits, resets_at) values (?, last_insert_id(1), ?)
  on duplicate key update hits = last_insert_id(if(resets_at <= ?, 1, hits + 1)),
  resets_at = if(resets_at <= ?, values(resets_at), resets_at)`

export function sqlThrottles(db: Connection, schema: Schema): ThrottleStore {
  let opened = 0

  async function count(key: string, window: number, now: number): ReturnType<ThrottleStore['hit']> {
    const values = [key, now + window, now, now]
    if (db.dialect.name !== 'mysql') {
      const [row] = (await db.run(UPSERT, values)).rows
      return { hits: Number(row?.hits), resetsAt: Number(row?.resets_at) }
    }
    const { insertId } = await db.run(MYSQL_UPSERT, values)
    const [row] = (await db.run('select resets_at from sanctum_throttles where id = ?', [key])).rows
    return { hits: Number(insertId), resetsAt: Number(row?.resets_at ?? now + window) }
  }

  return {
    async hit(key, window, now) {
      await schema.require()
      const result = await count(key, window, now)
      // One batch of dead rows goes for every few new ones, so the table stays small in an app that never prunes.
      if (result.hits === 1 && ++opened % SWEEP_EVERY === 0) {
        await deleteInBatches(db, 'sanctum_throttles', ['resets_at <= ?', [now]]).next()
      }
      return result
    },
    clear: async (key) => void (await db.run('delete from sanctum_throttles where id = ?', [key])),
  }
}
