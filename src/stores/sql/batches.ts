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

/** Hears of each new row. Now and then it deletes a batch of dead ones, so a table stays small without pruning. */
export type Sweeper = (db: Connection, dead: Clause) => Promise<void>

const SWEEP_EVERY = 200

export function sweeper(table: Table): Sweeper {
  let added = 0
  return async (db, dead) => {
    if (++added % SWEEP_EVERY === 0) await deleteInBatches(db, table, dead).next()
  }
}
