import type { ThrottleStore } from '../../../contracts/store.ts'
import type { Sweeper } from '../batches.ts'
import type { Connection } from '../connection.ts'
import { THROTTLES } from '../schema/definition.ts'
import type { Schema } from '../schema.ts'

export function sqlThrottles(db: Connection, schema: Schema, sweep: Sweeper): Required<ThrottleStore> {
  async function hitMany(key: string, count: number, window: number, now: number): ReturnType<ThrottleStore['hit']> {
    await schema.require(THROTTLES)
    const result = await db.dialect.countHits(db, { key, count, now, resetsAt: now + window })
    if (result.hits === count) await sweep(db, ['resets_at <= ?', [now]])
    return result
  }

  return {
    hitMany,
    hit: (key, window, now) => hitMany(key, 1, window, now),
    async undo(key, resetsAt) {
      await db.run('update sanctum_throttles set hits = hits - 1 where id = ? and resets_at = ? and hits > 0', [
        key,
        resetsAt,
      ])
    },
    async clear(key) {
      await db.run('delete from sanctum_throttles where id = ?', [key])
    },
  }
}
