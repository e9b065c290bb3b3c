// What we publish on node:diagnostics_channel. A message has only the fields named here, and never a call's result.
import { tracingChannel } from 'node:diagnostics_channel'

export interface Tracer<Fields> {
  /** Ask first, so that a call that no one listens to costs nothing more. */
  isHeard(): boolean
  /** `describe` gives the fields that are known at the end. */
  trace<T>(fields: Fields, work: () => Promise<T>, describe?: (result: T) => Partial<Fields>): Promise<T>
}

function tracer<Fields extends object>(name: string): Tracer<Fields> {
  const channel = tracingChannel<unknown, Fields>(`sanctum-ts:${name}`)
  const { start, end, asyncStart, asyncEnd, error } = channel
  return {
    // Not every runtime has `hasSubscribers` on the whole channel.
    isHeard: () =>
      start.hasSubscribers ||
      end.hasSubscribers ||
      asyncStart.hasSubscribers ||
      asyncEnd.hasSubscribers ||
      error.hasSubscribers,
    async trace<T>(fields: Fields, work: () => Promise<T>, describe?: (result: T) => Partial<Fields>) {
      let result: T | undefined
      // The channel would publish what this function gives, and results hold hashes and users.
      await channel.tracePromise(async () => {
        result = await work()
        Object.assign(fields, describe?.(result))
      }, fields)
      return result as T
    },
  }
}

export const authentications = /* @__PURE__ */ tracer<{
  /** Null outside HTTP. */
  method: string | null
  reason?: string
  credentialType?: 'token' | 'session'
  ownerType?: string
  ownerId?: string
}>('authenticate')

type Verdict = { reason: string } | { ownerType: string; ownerId: string; credential: { type: 'token' | 'session' } }

/** What a trace shows of a refusal, or of an `auth`. */
export const tracedAs = (verdict: Verdict): object =>
  'reason' in verdict
    ? { reason: verdict.reason }
    : { credentialType: verdict.credential.type, ownerType: verdict.ownerType, ownerId: verdict.ownerId }

export const storeCalls = /* @__PURE__ */ tracer<{ store: string; operation: string }>('store')

export const passwordWork = /* @__PURE__ */ tracer<{ operation: 'verify' | 'hash' }>('password')
