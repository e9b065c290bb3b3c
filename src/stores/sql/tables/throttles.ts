import type { ThrottleStore } from '../../../contracts/store.ts'
import type { ManyCounters } from '../../../data/shortcuts.ts'
import { keyed, type Sweeper } from '../batches.ts'
import { anyOf, bound, type Clause, listOf, NO_ROWS, sql } from '../clause.ts'
import { type Connection, updateInOrder } from '../connection.ts'
import { THROTTLES } from '../schema/definition.ts'
import type { Schema } from '../schema.ts'

type SqlThrottles = Required<ThrottleStore> & {
  hitEach: NonNullable<ManyCounters['hit']>
  release: ManyCounters['release']
}

/** A login has at most five counters, so these statements have few texts. */
export function sqlThrottles(db: Connection, schema: Schema, sweep: Sweeper): SqlThrottles {
  async function hitMany(key: string, count: number, window: number, now: number): ReturnType<ThrottleStore['hit']> {
    await schema.require(THROTTLES)
    const result = await db.dialect.countHits(db, { key, count, now, resetsAt: now + window })
    if (result.hits === count) await sweep(db, ['resets_at <= ?', [now]])
    return result
  }

  return {
    hitMany,
    async hitEach(counters, now) {
      await schema.require(THROTTLES)
      // In id order, so that two logins cannot deadlock.
      const inOrder = counters.toSorted((a, b) => (a.key < b.key ? -1 : 1))
      const values = listOf(inOrder.map(({ key, window }) => ['(?, 1, ?)', [key, now + window]]))
      const { rows } = await db.run(
        ...sql`insert into sanctum_throttles as t (id, hits, resets_at) values ${values} on conflict (id) do update set
          hits = case when t.resets_at <= ${bound(now)} then 1 else t.hits + 1 end,
          resets_at = case when t.resets_at <= ${bound(now)} then excluded.resets_at else t.resets_at end
          returning id, hits, resets_at as ends`,
      )
      for (const row of rows) if (Number(row.hits) === 1) await sweep(db, ['resets_at <= ?', [now]])
      return counters.map(({ key }) => {
        const row = rows.find(({ id }) => id === key)
        if (!row) throw new Error('a throttle was counted, and its count did not come back')
        return { hits: Number(row.hits), resetsAt: Number(row.ends) }
      })
    },
    // A window that has closed is as good as no row.
    async release(hits) {
      const isCleared = anyOf(
        NO_ROWS,
        ...hits.filter((hit) => hit.isCleared).map(({ key }): Clause => ['id = ?', [key]]),
      )
      const isUndone = hits
        .filter((hit) => !hit.isCleared)
        .map(({ key, resetsAt }): Clause => ['(id = ? and resets_at = ? and hits > 0)', [key, resetsAt]])
      const changes = sql`hits = case when ${isCleared} then 0 else hits - 1 end,
        resets_at = case when ${isCleared} then 0 else resets_at end`
      await updateInOrder(db, keyed(THROTTLES), changes, anyOf(isCleared, ...isUndone))
    },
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
