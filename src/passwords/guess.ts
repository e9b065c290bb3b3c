// One guess at a password or a code. It is counted before it is checked, so that guesses sent at once get no further
// than guesses sent in turn.
import type { Counter, Throttle } from '../data/throttle.ts'
import { Refusal } from '../values/refusal.ts'
import { BUSY } from './queue.ts'

export interface Guess {
  /** Seconds to wait, if it was one too many. Otherwise 0. */
  wait: number
  /** Whether no other may follow. */
  isLast: boolean
  /** The same guess, counted by more counters too. */
  and(counters: Counter[]): Promise<Guess>
  succeed(): Promise<unknown>
  /** For a guess that was never checked, through a fault of ours. It never rejects. */
  withdraw(): Promise<unknown>
}

type Hits = Awaited<ReturnType<Throttle['hitEach']>>

export async function countGuess(throttle: Throttle, counters: Counter[], earlier: Hits = []): Promise<Guess> {
  const hits = [...earlier, ...(await throttle.hitEach(counters))]
  return {
    wait: hits.find((hit) => hit.remaining < 0)?.resetsIn ?? 0,
    isLast: hits.some((hit) => hit.remaining <= 0),
    and: (more) => countGuess(throttle, more, hits),
    succeed: () => throttle.release(hits),
    withdraw: () => throttle.release(hits.map((hit) => ({ ...hit, isCleared: false }))).catch(() => {}),
  }
}

export function throttled(field: string, hint: string, retryAfter: number): Refusal {
  const errors = { [field]: [`Too many login attempts. Please try again in ${retryAfter} seconds.`] }
  return new Refusal('throttled', hint, { errors, retryAfter })
}

export const tooBusy = (field: string): Refusal =>
  throttled(field, 'This process has too many passwords to check. Try again.', 1)

export const tooMany = ({ wait }: Guess, field: string): Refusal | undefined =>
  wait > 0 ? throttled(field, `Too many failed logins. Wait ${wait} s.`, wait) : undefined

/** Our own failure is no failed guess. */
export async function orWithdraw<T>(guess: Guess, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    await guess.withdraw()
    throw error
  }
}

/** Runs the check of a guess that was counted. `field` is where a form shows the refusal. */
export async function settle<T>(
  guess: Guess,
  field: string,
  check: () => Promise<T | Refusal | typeof BUSY>,
): Promise<T | Refusal> {
  const result = tooMany(guess, field) ?? (await orWithdraw(guess, check))
  if (result === BUSY) return guess.withdraw().then(() => tooBusy(field))
  if (!(result instanceof Refusal)) await guess.succeed()
  return result
}
