// Work on a whole table, in statements that each hold few rows and few locks.
import { allOf, type Clause, sql } from './clause.ts'
import { type Connection, deleteInOrder, type Keyed } from './connection.ts'
import { textOperand } from './dialects/dialect.ts'
import type { Row } from './drivers/driver.ts'
import type { Table } from './schema/definition.ts'

const BATCH = 1000

export const keyed = ({ name }: Table): Keyed => ({ table: name, id: textOperand(`${name}.id`) })

interface Walk {
  /** More entries for the select list. The id is always there, as `k`. */
  selected?: readonly string[]
  after?: string | undefined
}

/** Walks the rows that pass a test in id order. No batch is empty. */
export async function* inBatches(
  db: Connection,
  { table, id }: Keyed,
  test: Clause,
  { selected = [], after }: Walk = {},
): AsyncGenerator<Row[]> {
  const select = `select ${[`${db.dialect.asText(id.sql)} as k`, ...selected].join(', ')} from ${table}`
  for (let last = after; ; ) {
    const where = allOf(last === undefined ? undefined : db.dialect.follows(id, last), test)
    const { rows } = await db.run(...sql`${select} where ${where} order by ${id.sql} limit ${String(BATCH)}`)
    if (rows.length > 0) yield rows
    if (rows.length < BATCH) return
    last = String(rows.at(-1)?.k)
    // SQLite answers without leaving the event loop, which would starve requests.
    await new Promise((resolve) => setTimeout(resolve))
  }
}

/** Yields how many rows of one of our own tables went in each batch. */
export async function* deleteInBatches(
  db: Connection,
  table: Table,
  test: Clause,
  dryRun = false,
): AsyncGenerator<number> {
  const target = keyed(table)
  for await (const rows of inBatches(db, target, test)) {
    const ids = rows.map((row) => String(row.k))
    // The test runs again: a row may have come back to life since it was selected.
    yield dryRun ? ids.length : await deleteInOrder(db, target, allOf(db.dialect.among(target.id, ids), test))
  }
}

/** Hears of each new row. Now and then it deletes some dead ones, so a table stays small without pruning. */
export type Sweeper = (db: Connection, dead: Clause) => Promise<void>

const SWEEP_EVERY = 200

/** A request waits for a sweep, so each looks at one batch of rows, from where the last one stopped. */
export function sweeper(table: Table): Sweeper {
  const target = keyed(table)
  const reached = new WeakMap<object, string | undefined>()
  let added = 0
  return async (db, dead) => {
    if (++added % SWEEP_EVERY !== 0) return
    const home = db.isKept ? db : db.driver
    const { among, follows, skipLocked = '' } = db.dialect
    const { rows } = await db.run(
      ...sql`select id as k, case when ${dead} then 1 else 0 end as dead from ${target.table}
        where ${follows(target.id, reached.get(home) ?? '')} order by id limit ${String(BATCH)}`,
    )
    reached.set(home, rows[BATCH - 1]?.k as string | undefined)
    const seen = rows.filter((row) => Number(row.dead) === 1).map((row) => String(row.k))
    if (seen.length === 0) return
    const free = await db.run(...sql`select id as k from ${target.table} where ${among(target.id, seen)} ${skipLocked}`)
    const ids = free.rows.map((row) => String(row.k))
    if (ids.length > 0) await deleteInOrder(db, target, allOf(among(target.id, ids), dead))
  }
}
