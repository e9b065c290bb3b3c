// Borrowing from a `pg.Pool`, as its own `query` does.

import type { Row } from './driver.ts'
import type { Lender } from './giving-up.ts'

export interface Pg {
  query(config: object): Promise<{ rows: Row[]; rowCount: number | null }>
  /** The class of a pool's connections, which the app may have replaced. */
  Client?: { prototype: object }
}

type Listener = () => void

interface Wire {
  stream: { destroy(): void; unref?(): void }
  connect(portOrPath: number | string, host?: string): void
  cancel(processId: number, secretKey: number): void
  on(event: string, listener: Listener): void
}

type Answer = Awaited<ReturnType<Pg['query']>>

export interface PgClient {
  query(config: object, callback: (error: unknown, answer: Answer) => void): void
  host: string
  port: number
  processID: number
  secretKey: number
  /** pg-native has none. */
  connection?: Wire
  release(error?: unknown): void
  on(event: 'error', listener: Listener): void
  removeListener(event: 'error', listener: Listener): void
}

export interface PgPool extends Pg {
  connect(): Promise<PgClient>
}

const CANCELED = '57014'
const MAX_CANCELING = 5000

/** The statement fails with the same error. Without a listener, the event would end the process. */
const ignore = (): void => {}

/** https://www.postgresql.org/docs/current/protocol-flow.html#PROTOCOL-FLOW-CANCELING-REQUESTS */
function cancel({ connection, host, port, processID, secretKey }: PgClient): void {
  if (!connection) return
  const wire = new (connection.constructor as new () => Wire)()
  const hangUp = (): void => wire.stream.destroy()
  wire.on('error', hangUp)
  wire.on('connect', () => wire.cancel(processID, secretKey))
  if (host.startsWith('/')) wire.connect(`${host}/.s.PGSQL.${port}`)
  else wire.connect(port, host)
  wire.stream.unref?.()
  setTimeout(hangUp, MAX_CANCELING).unref?.()
}

/** With a callback, since the promise that pg would make keeps the rows alive until a major collection. */
export const ask = (client: PgClient, statement: object): Promise<Answer> =>
  new Promise((resolve, reject) =>
    client.query(statement, (error, answer) => (error ? reject(error) : resolve(answer))),
  )

export function pgLender(pool: PgPool): Lender<PgClient> {
  return {
    async borrow() {
      const client = await pool.connect()
      client.on('error', ignore)
      return client
    },
    giveBack(client, error) {
      client.removeListener('error', ignore)
      client.release(error)
    },
    stop(client) {
      try {
        cancel(client)
      } catch {
        // A pool that connects in a way of its own, such as over a WebSocket. Hanging up is all that is left.
      }
    },
    wasStopped: (error) => Object(error).code === CANCELED,
    discard(client) {
      client.release(true)
      // A client in pipeline mode would wait for its answer first.
      client.connection?.stream.destroy()
    },
  }
}
