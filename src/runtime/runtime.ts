// What the rules need from the process that they run in: a clock, deadlines, and work outside a request.
import { AsyncLocalStorage } from 'node:async_hooks'
import * as v from 'valibot'
import { positiveDuration } from '../values/duration.ts'
import { callback, type Parsed } from '../values/option.ts'
import { SanctumError } from '../values/refusal.ts'
import { createEvents, type Events } from './events.ts'

/** Past this many calls that timed out and still hang, a store gets no more: its driver would queue them forever. */
const MAX_STALLED = 1000

export function onWorkers(): boolean {
  return globalThis.navigator?.userAgent === 'Cloudflare-Workers'
}

/** Deno without `--allow-env` throws on any read. */
export function environment(name: string): string | undefined {
  try {
    return process.env[name]
  } catch {
    return undefined
  }
}

// Taken at import, since an instance may be created inside the first request.
const outsideRequests = /* @__PURE__ */ (() =>
  onWorkers() ? (work: () => void) => work() : AsyncLocalStorage.snapshot())()

const isServerless = (): boolean =>
  onWorkers() || ['VERCEL', 'NETLIFY', 'AWS_LAMBDA_FUNCTION_NAME', 'FUNCTIONS_WORKER_RUNTIME'].some(environment)

// A driver's error object may quote the values of a statement, so only the message is printed.
const printError = (error: unknown): void => console.error(`sanctum-ts: ${messageOf(error)}`)

export const runtimeOptions = {
  now: v.optional(callback<() => number>(), () => () => Date.now()),
  onError: v.optional(callback<(error: unknown) => void>(), () => printError),
  storeTimeout: v.optional(v.pipe(positiveDuration, v.maxValue(2 ** 31 - 1, 'must be under 24 days')), '5s'),
  serverless: v.optional(v.boolean('must be true or false'), isServerless),
  waitUntil: v.optional(callback<(work: Promise<unknown>) => void>()),
}

export interface Runtime {
  now(): number
  /** Requests may share no I/O, and timers may never fire. */
  serverless: boolean
  events: Events
  report(error: unknown): void
  /** Runs a callback outside every request's AsyncLocalStorage context. */
  detached(work: () => void): void
  /** Lets a write finish behind the answer. It gives a promise only where the request has to wait for it. */
  behind(write: Promise<unknown>): Promise<void> | undefined
  /** Makes a caller for one store. A call that fails or takes too long rejects with `store_unavailable`. */
  caller(): <T>(call: () => T | PromiseLike<T>) => Promise<T>
}

export function messageOf(error: unknown): string {
  const { message, code } = Object(error)
  return String(message || code || error)
}

export function createRuntime(settings: Parsed<typeof runtimeOptions>): Runtime {
  const { now, serverless, storeTimeout, waitUntil } = settings

  function report(error: unknown): void {
    // A failing error handler has no one left to tell.
    new Promise((resolve) => resolve(settings.onError(error))).catch(() => {})
  }

  function unavailable(cause: unknown): SanctumError {
    if (cause instanceof SanctumError) return cause
    return new SanctumError('store_unavailable', `The store failed: ${messageOf(cause)}`, { cause })
  }

  function caller(): ReturnType<Runtime['caller']> {
    let stalled = 0
    return (call) =>
      new Promise((resolve, reject) => {
        if (stalled >= MAX_STALLED) throw unavailable(`${MAX_STALLED} calls to it still hang`)
        let late = false
        const timer = setTimeout(() => {
          late = true
          stalled++
          reject(unavailable(`no answer within ${storeTimeout} ms (the storeTimeout option)`))
        }, storeTimeout)
        const settled = (): void => (late ? void stalled-- : clearTimeout(timer))
        const fail = (error: unknown): void => {
          settled()
          reject(unavailable(error))
        }
        try {
          Promise.resolve(call()).then((value) => {
            settled()
            resolve(value)
          }, fail)
        } catch (error) {
          fail(error)
        }
      })
  }

  return {
    now,
    serverless,
    report,
    caller,
    events: createEvents(report),
    detached: outsideRequests,
    behind(write) {
      const done = write.then(() => {}, report)
      if (!waitUntil) return serverless ? done : undefined
      try {
        waitUntil(done)
        return undefined
      } catch {
        // Outside a request there is nothing to extend.
        return done
      }
    },
  }
}

/** The same methods, each with the deadline and the error of `Runtime.caller`. */
export function withDeadline<Part extends object>(part: Part, runtime: Runtime): Part {
  const call = runtime.caller()
  const method =
    (name: PropertyKey) =>
    (...args: unknown[]): Promise<unknown> =>
      call(() => Reflect.apply(Reflect.get(part, name) as () => unknown, part, args))
  return new Proxy({} as Part, { get: (_, name) => method(name) })
}
