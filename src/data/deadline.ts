// Every call to a store or a provider goes through here. It ends in time, and fails as `store_unavailable`.

import { storeCalls } from '../runtime/tracing.ts'
import { loggable, messageOf, redact } from '../values/redact.ts'
import { SanctumError } from '../values/refusal.ts'
import { callAs } from './current-call.ts'
import { noteTimeout } from './outcome.ts'
import { countDown } from './patience.ts'
import type { Tenants } from './tenants.ts'

/** A driver queues calls without limit. Past this many that hang, it gets one at a time until one is answered. */
const MAX_STALLED = 1000

/**
 * `operation` names the call in errors. `secrets` are values of the call that must not show there. Work on a whole
 * table calls `renew` after each batch, which starts the deadline anew.
 */
export type Call = <T>(
  call: (renew: () => void) => T | PromiseLike<T>,
  operation: string,
  secrets?: readonly string[],
) => Promise<T>

interface Health {
  /** Calls that timed out since the last answer, and still hang. */
  stalled: number
  isProbing: boolean
}

function unavailable(where: string, cause: unknown, secrets?: readonly string[]): SanctumError {
  if (cause instanceof SanctumError) return cause
  const message = `The store failed: ${redact(messageOf(cause), secrets)} (in ${where})`
  return new SanctumError('store_unavailable', message, { cause: loggable(cause, secrets) })
}

/** Whether a call failed for lack of an answer, and not with an error of the store's. */
export function isTimeout(error: unknown): boolean {
  return error instanceof SanctumError && !(error.cause instanceof Error)
}

/**
 * Makes the `Call` for one store. One tenant's outage is not held against another. `hanging` counts the calls of all
 * tenants that have timed out and not ended.
 */
export function createCall(name: string, timeout: number, tenants: Tenants, hanging: { count: number }): Call {
  const createHealth = (): Health => ({ stalled: 0, isProbing: false })
  const unnamed = createHealth()

  const inTime: Call = (call, operation, secrets) =>
    new Promise((resolve, reject) => {
      const tenant = tenants.named()
      const health = tenant?.keep(createHealth) ?? unnamed
      const isProbe = health.stalled >= MAX_STALLED
      if (isProbe && health.isProbing)
        throw unavailable(`${name}.${operation}`, `${MAX_STALLED} calls to it still hang`)
      if (isProbe) health.isProbing = true

      let isLate = false
      const timer = countDown(timeout, () => {
        isLate = true
        if (isProbe) health.isProbing = false
        health.stalled++
        hanging.count++
        const error = unavailable(`${name}.${operation}`, `no answer within ${timeout} ms (the storeTimeout option)`)
        reject(noteTimeout(error, answer))
      })

      function end(): void {
        timer.stop()
        if (isLate) hanging.count--
        else if (isProbe) health.isProbing = false
      }

      function fail(error: unknown): void {
        end()
        if (isLate) health.stalled = Math.max(0, health.stalled - 1)
        reject(unavailable(`${name}.${operation}`, error, secrets))
      }

      let answer: Promise<unknown>
      try {
        const result = Promise.resolve(callAs({ tenant, patience: timeout }, call, timer.renew))
        answer = result
        result.then((value) => {
          end()
          health.stalled = 0
          resolve(value)
        }, fail)
      } catch (error) {
        fail(error)
      }
    })

  return (call, operation, secrets) =>
    storeCalls.isHeard()
      ? storeCalls.trace({ store: name, operation }, () => inTime(call, operation, secrets))
      : inTime(call, operation, secrets)
}
