// What became of a write whose caller was told that it failed.
import { messageOf } from '../values/redact.ts'

export type Outcome = { value: unknown } | 'failed' | 'unknown'

/** The code of a driver's error for a statement that it gave up before sending, or that the server confirms it undid. */
export const NEVER_RAN = 'SANCTUM_NEVER_RAN'

/** The code of a driver's error for a statement whose connection it closed. */
export const UNANSWERED = 'SANCTUM_UNANSWERED'

/** How drivers word a connection that broke, or that they gave up, perhaps after the server had done the work. */
const NO_ANSWER = /ECONNRESET|EPIPE|timed? ?out|no answer|terminated|connection.{0,20}(lost|closed|ended)|socket|fetch/i

const answers = new WeakMap<object, Promise<unknown>>()

/** Ties the error of a call that timed out to the answer that may still come. */
export function noteTimeout(error: Error, answer: Promise<unknown>): Error {
  answers.set(error, answer)
  return error
}

function mayHaveRun(cause: unknown): boolean {
  return cause instanceof Error && NO_ANSWER.test(`${Object(cause).code} ${messageOf(cause)}`)
}

/** Undefined where the call has surely changed nothing. The promise never rejects, and may never settle. */
export function outcomeOf(error: unknown): Promise<Outcome> | undefined {
  const answer = answers.get(error as object)
  if (!answer) return mayHaveRun(Object(error).cause) ? Promise.resolve('unknown') : undefined
  return answer.then(
    (value) => ({ value }),
    (late) => (Object(late).code !== NEVER_RAN && mayHaveRun(late) ? 'unknown' : 'failed'),
  )
}
