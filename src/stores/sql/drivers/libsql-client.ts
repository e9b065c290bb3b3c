import { genuine } from '../../genuine.ts'
import { type Driver, isBusy, toRow, writes } from './driver.ts'

type Statement = { sql: string; args: unknown[] }
type ResultSet = { columns: string[]; rows: ArrayLike<unknown>[]; rowsAffected: number }

/** A client from `@libsql/client`, for a file or for Turso. */
export interface LibsqlClient {
  protocol?: string
  execute(statement: Statement): Promise<ResultSet>
  batch(statements: Statement[], mode: 'deferred'): Promise<ResultSet[]>
  executeMultiple(sql: string): Promise<void>
  reconnect?(): unknown
}

const read = (value: unknown): unknown => (value instanceof ArrayBuffer ? Buffer.from(value) : value)

/** A script meets SQLITE_BUSY without harm, so one waits for the lock first. */
async function awaitLock(db: LibsqlClient, unlessBusy = false): Promise<void> {
  const probe = 'begin immediate; commit'
  const timeout = unlessBusy && Number((await db.execute({ sql: 'pragma busy_timeout', args: [] })).rows[0]?.[0])
  if (!timeout) return db.executeMultiple(probe)
  const restore = `pragma busy_timeout = ${timeout}`
  try {
    await db.executeMultiple(`pragma busy_timeout = 0; ${probe}; ${restore}`)
  } catch (error) {
    await db.executeMultiple(restore)
    throw error
  }
}

/** On a file, a statement that meets SQLITE_BUSY stays running, and its connection then commits nothing more. */
async function writeToFile(db: LibsqlClient, statement: Statement, unlessBusy?: boolean): Promise<ResultSet> {
  await awaitLock(db, unlessBusy)
  try {
    // A batch has a commit of its own, which fails on such a connection. A lone statement would seem done.
    return (await db.batch([statement], 'deferred'))[0] as ResultSet
  } catch (error) {
    // Someone took the lock in between. The client has no other way to end the statement.
    if (isBusy(error)) await db.reconnect?.()
    throw error
  }
}

export function libsqlClientDriver(db: LibsqlClient): Driver {
  const isFixed = genuine(db, { state: 'protocol', methods: ['execute'] })
  return {
    dialect: 'sqlite',
    autocommits: false,
    isFixed,
    async run(sql, values, _hot, waiting) {
      const statement = { sql, args: [...values] }
      // A wrapper may do its work in `execute` alone.
      const isOnFile = writes(sql) && db.protocol === 'file' && isFixed()
      const sent = isOnFile ? writeToFile(db, statement, waiting?.unlessBusy) : db.execute(statement)
      const { columns, rows, rowsAffected } = await sent
      // Read by position: by name, a column called `length` would give the number of columns.
      return { rows: rows.map((row) => toRow(columns, row, read)), changes: rowsAffected }
    },
  }
}
