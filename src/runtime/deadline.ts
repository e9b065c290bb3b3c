// Every call to a store or a provider goes through here. It ends in time, and fails as `store_unavailable`.
import { asTenant, type Tenant } from '../stores/sharing.ts'
import { loggable, messageOf, redact } from '../values/redact.ts'
import { SanctumError } from '../values/refusal.ts'

/** A driver queues calls without limit. Past this many that hang, it gets one at a time until one is answered. */
const MAX_STALLED = 1000

/** The timeout is counted in ticks of a timer, not read off a clock. A blocked event loop so costs one tick at most. */
const TICKS = 10

/** `secrets` are values of the call that must not show in its error. */
export type Call = <T>(call: () => T | PromiseLike<T>, secrets?: readonly string[]) => Promise<T>

interface Health {
  /** Calls that timed out since the last answer, and still hang. */
  stalled: number
  isProbing: boolean
}

function unavailable(cause: unknown, secrets?: readonly string[]): SanctumError {
  if (cause instanceof SanctumError) return cause
  const message = `The store failed: ${redact(messageOf(cause), secrets)}`
  return new SanctumError('store_unavailable', message, { cause: loggable(cause, secrets) })
}

/** Whether a call failed for lack of an answer, and not with an error of the store's. */
export function isTimeout(error: unknown): boolean {
  return error instanceof SanctumError && !(error.cause instanceof Error)
}

/** Makes the `Call` for one store. One tenant's outage is not held against another. */
export function createCall(timeout: number, tenantNow: () => Tenant | undefined): Call {
  const byTenant = new WeakMap<Tenant, Health>()
  const untenanted: Health = { stalled: 0, isProbing: false }
  const tick = Math.ceil(timeout / TICKS)

  function healthOf(tenant: Tenant | undefined): Health {
    if (!tenant) return untenanted
    if (!byTenant.has(tenant)) byTenant.set(tenant, { stalled: 0, isProbing: false })
    return byTenant.get(tenant) as Health
  }

  return (call, secrets) =>
    new Promise((resolve, reject) => {
      const tenant = tenantNow()
      const health = healthOf(tenant)
      const isProbe = health.stalled >= MAX_STALLED
      if (isProbe && health.isProbing) throw unavailable(`${MAX_STALLED} calls to it still hang`)
      if (isProbe) health.isProbing = true

      let timeLeft = timeout
      const timer = setInterval(() => {
        timeLeft -= tick
        if (timeLeft > 0) return
        stopWaiting()
        health.stalled++
        reject(unavailable(`no answer within ${timeout} ms (the storeTimeout option)`))
      }, tick)

      function stopWaiting(): void {
        clearInterval(timer)
        if (isProbe) health.isProbing = false
      }

      function fail(error: unknown): void {
        if (timeLeft > 0) stopWaiting()
        else health.stalled = Math.max(0, health.stalled - 1)
        reject(unavailable(error, secrets))
      }

      try {
        Promise.resolve(asTenant(tenant, call)).then((value) => {
          if (timeLeft > 0) stopWaiting()
          health.stalled = 0
          resolve(value)
        }, fail)
      } catch (error) {
        fail(error)
      }
    })
}

/** A part of the app's store. It is looked up anew for each call, since it may depend on the request. */
export interface StorePart<Part> {
  /** The app's own object, to see which functions it has. */
  raw(): Part
  call<T>(use: (part: Part) => T | PromiseLike<T>): Promise<T>
  /** For shared work, which uses what `raw` gave inside a request. */
  callAsIs: Call
}

export function storePart<Part>(raw: () => Part, call: Call): StorePart<Part> {
  return { raw, callAsIs: call, call: (use) => call(() => use(raw())) }
}

/** For an optional member of the store that a feature cannot do without. */
export function lacking(member: string, feature: string): never {
  const message = `${feature} needs a store with ${member}. Add that to your store, or use one of ours.`
  throw new SanctumError('store_unavailable', message)
}
