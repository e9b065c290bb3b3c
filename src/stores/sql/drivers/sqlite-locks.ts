// Locks and transactions on a synchronous SQLite handle, which we share with the app. All that is changed here is put
// back before the app's code runs again.
import { randomUUID } from 'node:crypto'
import type { Row } from './driver.ts'
import { isBusy } from './driver.ts'

export interface Sqlite {
  prepare(sql: string): Statement
  exec(sql: string): unknown
  open?: unknown
  inTransaction?: boolean
  /** The names in node:sqlite. */
  isOpen?: boolean
  isTransaction?: boolean
}

export interface Statement {
  all(...values: unknown[]): Row[]
  run(...values: unknown[]): { changes: number | bigint }
  /** node:sqlite, which otherwise throws on an integer above 2^53. */
  setReadBigInts?(on: boolean): void
}

const PAUSE = 20

/**
 * For a write through libsql, which leaves a prepared statement that met SQLITE_BUSY running. Its connection then
 * commits nothing more. So a script takes the lock first. And if the app has left such a statement, our commit fails.
 */
export function committed<T>(db: Sqlite, write: () => T): T {
  try {
    db.exec('begin immediate')
  } catch (error) {
    // Inside the app's transaction it fails too, but only once it has the lock.
    if (!/within a transaction/.test(Object(error).message)) throw error
    return write()
  }
  try {
    const result = write()
    db.exec('commit')
    return result
  } catch (error) {
    try {
      db.exec('rollback')
    } catch {
      // Some errors end the transaction by themselves.
    }
    throw error
  }
}

/** For a read that libsql has left running, which would keep writers out for good. Only running it through ends it. */
export function finishLater(db: Sqlite, read: () => unknown): void {
  function finish(): void {
    try {
      if (db.open !== false) withoutWaiting(db, read)
    } catch (error) {
      if (isBusy(error)) finishLater(db, read)
    }
  }
  setTimeout(finish, PAUSE).unref?.()
}

/** Waiting for a lock blocks the event loop. */
export function withoutWaiting<T>(db: Sqlite, work: () => T): T {
  const [row = {}] = db.prepare('pragma busy_timeout').all()
  const timeout = Number(Object.values(row)[0])
  if (!(timeout > 0)) return work()
  db.exec('pragma busy_timeout = 0')
  try {
    return work()
  } finally {
    db.exec(`pragma busy_timeout = ${timeout}`)
  }
}

function isInTransaction(db: Sqlite): boolean {
  // libsql ends the process if a closed handle is asked.
  return db.open !== false && db.isOpen !== false && (db.inTransaction ?? db.isTransaction) === true
}

/** Leaves a mark in the app's open transaction, if there is one. A rollback takes the mark with it. */
export function watchTransaction(db: Sqlite): (() => boolean) | undefined {
  if (!isInTransaction(db)) return undefined
  const mark = randomUUID()
  db.exec(`create temp table if not exists sanctum_marks (id); insert into temp.sanctum_marks values ('${mark}')`)
  return () => {
    db.exec('create temp table if not exists sanctum_marks (id)')
    return Number(db.prepare('delete from temp.sanctum_marks where id = ?').run(mark).changes) === 0
  }
}
