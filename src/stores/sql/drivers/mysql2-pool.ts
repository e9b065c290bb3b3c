// Borrowing from a mysql2 pool, as its own `execute` does.
import type { Row } from './driver.ts'
import { type Lender, withinPatience } from './giving-up.ts'

export interface Mysql2 {
  query(
    options: object,
    values: readonly unknown[],
  ): Promise<[Row[] | { affectedRows: number; insertId: unknown; info?: string }]>
  execute: Mysql2['query']
  /** Only the callback flavour has it. */
  promise?(): Mysql2
  /** The callback pool inside a promise pool. */
  pool?: object
}

export interface Mysql2Connection extends Mysql2 {
  threadId: number
  connection: { stream?: { destroy(): void } }
  release(): void
  destroy(): void
}

export interface Mysql2Pool extends Mysql2 {
  getConnection(): Promise<Mysql2Connection>
}

/** After a failover, a connection may lead to a server that has become a replica. */
const READ_ONLY = [1290, 1792, 1836]
const INTERRUPTED = 1317
const PATIENCE_TO_KILL = 10_000

// After a failover, the number may be that of someone else's connection. So the statement must look like one of ours.
const isOurs = (thread: number, seconds: number): string => `select id from information_schema.processlist
  where id = ${thread} and id <> connection_id() and info like '%SET_VAR(time_zone%' and time >= ${seconds}`

export function mysql2Lender(pool: Mysql2Pool, patience: number): Lender<Mysql2Connection> {
  const quiet: Lender<Mysql2Connection> = {
    borrow: () => pool.getConnection(),
    giveBack: (held, error) => (READ_ONLY.includes(Object(error).errno) ? held.destroy() : held.release()),
    stop() {},
    wasStopped: (error) => Object(error).errno === INTERRUPTED,
    discard(held) {
      held.destroy()
      // By itself it only half closes, and waits for the server.
      held.connection.stream?.destroy()
    },
  }

  async function kill(other: Mysql2Connection, thread: number): Promise<void> {
    const [rows] = await other.query({ sql: isOurs(thread, Math.floor(patience / 1000) - 1) }, [])
    if ((rows as Row[]).length > 0) await other.query({ sql: `kill query ${thread}` }, [])
  }

  return {
    ...quiet,
    stop({ threadId }) {
      // If that fails too, the server's own limits end the statement.
      withinPatience(quiet, Math.min(2 * patience, PATIENCE_TO_KILL), (other) => kill(other, threadId)).catch(() => {})
    },
  }
}
