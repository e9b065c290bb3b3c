// What the rules need from the process that they run in: a clock, and someone to tell.
import * as v from 'valibot'
import { callback, type Parsed } from '../values/option.ts'
import { messageOf, redact } from '../values/redact.ts'
import { createEvents, type Events } from './events.ts'
import { isServerless } from './host.ts'

const printError = (error: unknown): void => console.error(`sanctum-ts: ${redact(messageOf(error))}`)

export const runtimeOptions = {
  now: v.optional(callback<() => number>(), () => () => Date.now()),
  onError: v.optional(callback<(error: unknown) => void>(), () => printError),
  serverless: v.optional(v.boolean('must be true or false'), isServerless),
  waitUntil: v.optional(callback<(work: Promise<unknown>) => void>()),
}

export interface Runtime {
  now(): number
  events: Events
  /** Tells the app's `onError`. */
  report(error: unknown): void
  /** For a flaw in the set-up, which every request would meet again. The message must hold nothing from a request. */
  reportOnce(message: string): void
  /** Lets a write finish behind the answer. It gives a promise only where the request has to wait for it. */
  behind(write: Promise<unknown>): Promise<void> | undefined
  /** Waits for the writes that were given to `behind`. */
  settle(): Promise<unknown>
}

export function createRuntime(settings: Parsed<typeof runtimeOptions>): Runtime {
  const { now, serverless, waitUntil } = settings
  const reported = new Set<string>()
  const writes = new Set<Promise<void>>()

  function report(error: unknown): void {
    // A failing error handler has no one left to tell.
    new Promise((resolve) => resolve(settings.onError(error))).catch(() => {})
  }

  return {
    now,
    report,
    events: createEvents(report),
    reportOnce(message) {
      if (reported.has(message)) return
      reported.add(message)
      report(new Error(message))
    },
    behind(write) {
      const done: Promise<void> = write.then(() => {}, report).finally(() => writes.delete(done))
      // A serverless host may stop a request's work for good, and another request must not wait for that.
      if (!serverless) writes.add(done)
      if (!waitUntil) return serverless ? done : undefined
      try {
        waitUntil(done)
        return undefined
      } catch {
        // Outside a request there is nothing to extend.
        return done
      }
    },
    settle: () => Promise.all(writes),
  }
}
