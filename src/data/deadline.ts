// Every call to a store or a provider goes through here. It ends in time, and fails as `store_unavailable`.

import { loggable, messageOf, redact } from '../values/redact.ts'
import { SanctumError } from '../values/refusal.ts'
import { callAs, type Tenants } from './tenants.ts'

/** A driver queues calls without limit. Past this many that hang, it gets one at a time until one is answered. */
const MAX_STALLED = 1000

/** The timeout is counted in ticks of a timer, not read off a clock. A blocked event loop so costs one tick at most. */
const TICKS = 10

/** `operation` names the call in errors. `secrets` are values of the call that must not show there. */
export type Call = <T>(call: () => T | PromiseLike<T>, operation: string, secrets?: readonly string[]) => Promise<T>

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

/** Makes the `Call` for one store. One tenant's outage is not held against another. */
export function createCall(name: string, timeout: number, tenants: Tenants): Call {
  const createHealth = (): Health => ({ stalled: 0, isProbing: false })
  const unnamed = createHealth()
  const tick = Math.ceil(timeout / TICKS)

  return (call, operation, secrets) =>
    new Promise((resolve, reject) => {
      const where = `${name}.${operation}`
      const tenant = tenants.named()
      const health = tenant?.keep(createHealth) ?? unnamed
      const isProbe = health.stalled >= MAX_STALLED
      if (isProbe && health.isProbing) throw unavailable(where, `${MAX_STALLED} calls to it still hang`)
      if (isProbe) health.isProbing = true

      let timeLeft = timeout
      const timer = setInterval(() => {
        timeLeft -= tick
        if (timeLeft > 0) return
        stopWaiting()
        health.stalled++
        reject(unavailable(where, `no answer within ${timeout} ms (the storeTimeout option)`))
      }, tick)

      function stopWaiting(): void {
        clearInterval(timer)
        if (isProbe) health.isProbing = false
      }

      function fail(error: unknown): void {
        if (timeLeft > 0) stopWaiting()
        else health.stalled = Math.max(0, health.stalled - 1)
        reject(unavailable(where, error, secrets))
      }

      try {
        Promise.resolve(callAs(tenant, call)).then((value) => {
          if (timeLeft > 0) stopWaiting()
          health.stalled = 0
          resolve(value)
        }, fail)
      } catch (error) {
        fail(error)
      }
    })
}
