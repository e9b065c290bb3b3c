// What an operator asks of an instance: whether it can serve, and that it writes all that is pending.
import type { SessionStore, TokenStore } from '../contracts/store.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { messageOf } from '../values/redact.ts'
import { SanctumError } from '../values/refusal.ts'
import type { LastUsedWriter } from './last-used.ts'
import type { StorePart } from './port.ts'
import type { OnLoss, Repairs } from './repairs.ts'

/** What `sanctum.health()` gives. It holds no secret, and no text of a driver's. */
export interface Health {
  /** Whether tokens and sessions could both be read just now. */
  ok: boolean
  /** Which of the two could not. The cause goes to `onError`. */
  failing: ('tokens' | 'sessions')[]
  /** Calls that have timed out and still have not ended. Each may hold a connection. */
  stalledCalls: number
  /** Writes that are only in this process's memory, such as times of last use. */
  pendingWrites: number
}

export interface Upkeep {
  watch(writer: LastUsedWriter): LastUsedWriter
  health(): Promise<Health>
  close(): Promise<void>
}

const NO_ONES = '0'.repeat(64)

export function createUpkeep(
  { tokens, sessions }: { tokens: StorePart<TokenStore>; sessions: StorePart<SessionStore> },
  hanging: { count: number },
  repairs: Repairs,
  runtime: Runtime,
): Upkeep {
  const writers: Pick<Repairs, 'flush' | 'pending'>[] = [repairs]

  async function failureOf(name: Health['failing'][number], read: Promise<unknown>): Promise<Health['failing']> {
    try {
      await read
      return []
    } catch (error) {
      runtime.report(error)
      return [name]
    }
  }

  return {
    watch(writer) {
      writers.push(writer)
      return writer
    },
    async health() {
      const failures = await Promise.all([
        failureOf(
          'tokens',
          tokens.call(() => tokens.raw().findByHashes([NO_ONES]), 'findByHashes'),
        ),
        failureOf(
          'sessions',
          sessions.call(() => sessions.raw().findByIds([NO_ONES]), 'findByIds'),
        ),
      ])
      const [failing, pendingWrites] = [failures.flat(), writers.reduce((sum, { pending }) => sum + pending(), 0)]
      return { ok: failing.length === 0, failing, stalledCalls: hanging.count, pendingWrites }
    },
    async close() {
      const causes: unknown[] = []
      let lost = 0
      const onLoss: OnLoss = (cause, count) => {
        causes.push(cause)
        lost += count
      }
      await Promise.all([...writers.map(({ flush }) => flush(onLoss)), runtime.settle()])
      if (causes.length === 0) return
      const [cause] = causes
      const message = `close() left ${lost} ${lost === 1 ? 'write' : 'writes'} unmade, lost if the process ends now.`
      runtime.report(new SanctumError('store_unavailable', `${message} ${messageOf(cause)}`, { cause }))
    },
  }
}
