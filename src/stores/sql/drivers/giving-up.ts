// A statement that gets no answer must not keep a connection of the app's pool, nor go on waiting on the server.
import { NEVER_RAN, UNANSWERED } from '../../../data/outcome.ts'
import { countDown } from '../../../data/patience.ts'

/** How long a server gets to confirm that it has stopped a statement. */
const MAX_STOPPING = 1000

/** How one driver lends out a connection. */
export interface Lender<Connection> {
  borrow(): Promise<Connection>
  giveBack(connection: Connection, error?: unknown): void
  /** Asks the server to stop the connection's statement. A server does not notice a hang-up while it waits for a lock. */
  stop(connection: Connection): void
  /** Whether an error is the server's word that it stopped the statement. */
  wasStopped(error: unknown): boolean
  discard(connection: Connection): void
}

const givenUp = (code: string, why: string): Error => Object.assign(new Error(why), { code })

export const wasGivenUp = (error: unknown): boolean => [NEVER_RAN, UNANSWERED].includes(Object(error).code)

/** Runs `work` on a connection of the pool, and gives up after `patience` milliseconds. */
export function withinPatience<Connection, T>(
  lender: Lender<Connection>,
  patience: number,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let held: Connection | undefined
    let isLate = false

    function letGo(error?: unknown): void {
      timer.stop()
      // A request to stop may still be on its way, and must not meet the app's next statement.
      if (held && isLate) lender.discard(held)
      else if (held) lender.giveBack(held, error)
      held = undefined
    }

    let timer = countDown(patience, () => {
      isLate = true
      if (!held) return reject(givenUp(NEVER_RAN, `the pool had no free connection within ${patience} ms`))
      lender.stop(held)
      timer = countDown(Math.min(patience / 2, MAX_STOPPING), () => {
        letGo()
        reject(givenUp(UNANSWERED, `no answer within ${patience} ms, so the connection was closed`))
      })
    })

    function fail(error: unknown): void {
      letGo(error)
      reject(
        isLate && lender.wasStopped(error)
          ? givenUp(NEVER_RAN, `the statement was stopped after ${patience} ms`)
          : error,
      )
    }

    lender
      .borrow()
      .then(async (connection) => {
        if (isLate) return lender.giveBack(connection)
        held = connection
        const result = await work(connection)
        letGo()
        resolve(result)
      })
      .catch(fail)
  })
}
