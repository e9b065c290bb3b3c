import type { Pruned, PruneRule } from '../store.ts'
import { type Connection, deleteInOrder } from './connection.ts'
import { allOf, type Clause } from './dialects/index.ts'
import type { Schema } from './schema.ts'

const BATCH = 1000

/** Walks a table by id, and yields how many rows went in each batch. No statement holds many locks or rows. */
export async function* deleteInBatches(
  db: Connection,
  table: string,
  [test, values]: Clause,
  { dryRun = false, integers = false } = {},
): AsyncGenerator<number> {
  const after = `id > ${integers && db.dialect.name === 'mysql' ? 'cast(? as unsigned)' : '?'}`
  const select = `select ${db.dialect.asText('id')} as k from ${table} where ${after} and ${test} order by id limit ${BATCH}`
  for (let last: string | undefined = integers ? '0' : ''; last !== undefined; ) {
    const ids: string[] = (await db.run(select, [last, ...values])).rows.map((row) => String(row.k))
    if (ids.length === 0) return
    // The test runs again: a row may have come back to life since it was selected.
    const doomed = allOf(db.dialect.among('id', ids, integers), [test, values])
    yield dryRun ? ids.length : await deleteInOrder(db, table, doomed)
    last = ids[BATCH - 1]
    // SQLite answers without leaving the event loop, which would starve requests.
    await new Promise((resolve) => setTimeout(resolve))
  }
}

export async function* sqlPrune(
  db: Connection,
  schema: Schema,
  tokenTable: string,
  [expired, times]: Clause,
  { now, dryRun }: PruneRule,
): AsyncGenerator<Partial<Pruned>> {
  const tokens = db.dialect.quote(tokenTable)
  const hasLiveFamily = `exists (select 1 from sanctum_families f
    where f.token_id = ${tokens}.id and f.token_table = ? and f.expires_at > ?)`
  const hasToken = `exists (select 1 from ${tokens} t where t.id = sanctum_families.token_id)`
  const steps: [keyof Pruned, string, Clause][] = (await schema.installed())
    ? [
        [
          'families',
          'sanctum_families',
          [`token_table = ? and (expires_at <= ? or not ${hasToken})`, [tokenTable, now]],
        ],
        ['tokens', tokens, [`${expired} and not ${hasLiveFamily}`, [...times, tokenTable, now]]],
        ['sessions', 'sanctum_sessions', ['(expires_at <= ? or last_used_at + keep_for <= ?)', [now, now]]],
        ['throttles', 'sanctum_throttles', ['resets_at <= ?', [now]]],
      ]
    : [['tokens', tokens, [expired, times]]]

  for (const [kind, table, dead] of steps) {
    for await (const count of deleteInBatches(db, table, dead, { dryRun, integers: kind === 'tokens' })) {
      yield { [kind]: count }
    }
  }
}
