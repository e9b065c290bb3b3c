// The write of last uses. No one is waiting for it, so it waits for no lock: that would hold a connection of the app's,
// the other rows of its batch, or with SQLite the event loop.
import { rowsLocked } from '../../data/last-used.ts'
import { allOf, type Clause, sql } from './clause.ts'
import { type Connection, type Keyed, updateInOrder } from './connection.ts'
import { isBusy } from './drivers/driver.ts'

const PAUSE = 20
const TRIES_ON_ROWS = 3
const MAX_WAIT_FOR_FILE = 2000

const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, PAUSE))

/** Gives the ids that it had to pass over. */
async function updateUnlocked(db: Connection, target: Keyed, ids: readonly string[], changes: Clause, test: Clause) {
  const { table, id } = target
  const { among, asText, returning, skipLocked = '' } = db.dialect
  const key = `${asText(id.sql)} as k`
  const keysOf = async (statement: Clause): Promise<string[]> =>
    (await db.run(...statement)).rows.map((row) => String(row.k))
  const due = (some: readonly string[]): Clause => allOf(among(id, some), test)

  const free = (selected: string): Clause => sql`select ${selected} from ${table} where ${due(ids)} ${skipLocked}`
  const written = await keysOf(
    returning(key)
      ? sql`update ${table} set ${changes} where ${id.sql} in (${free(id.sql)})${returning(key)}`
      : free(key),
  )
  // MySQL cannot select from the table that it updates.
  if (!returning(key) && written.length > 0) await updateInOrder(db, target, changes, due(written))

  const rest = ids.filter((each) => !written.includes(each))
  return rest.length > 0 ? keysOf(sql`select ${key} from ${table} where ${due(rest)}`) : []
}

/** Changes those of these rows that pass the test. It throws if some stay locked, once it has changed the others. */
export async function touchRows(
  db: Connection,
  target: Keyed,
  ids: readonly string[],
  changes: Clause,
  test: Clause,
): Promise<void> {
  const due = allOf(db.dialect.among(target.id, ids), test)
  // A caller without a deadline has no later try.
  if (db.patience === undefined) return updateInOrder(db, target, changes, due)

  if (db.dialect.skipLocked) {
    let left = ids
    for (let tries = 1; ; tries++) {
      left = await updateUnlocked(db, target, left, changes, test)
      if (left.length === 0) return
      if (tries === TRIES_ON_ROWS) throw rowsLocked(left)
      await pause()
    }
  }

  const until = performance.now() + Math.min(db.patience / 2, MAX_WAIT_FOR_FILE)
  for (;;) {
    try {
      return void (await db.runUnlessBusy(...sql`update ${target.table} set ${changes} where ${due}`))
    } catch (error) {
      if (!isBusy(error) || performance.now() >= until) throw error
      await pause()
    }
  }
}
