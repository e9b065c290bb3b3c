// The one memo of who is calling. A request may pass many checks, and a page's parts may all ask at once.
import { isDeepStrictEqual } from 'node:util'
import { Refusal } from '../values/refusal.ts'
import { describe, isSession } from './auth.ts'
import { identify, identifyAmong } from './authenticate.ts'
import type { Caller } from './caller.ts'
import type { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'

/** A long poll or a stream asks again in order to see a revocation, so an answer must not stand for long. */
const REUSE_FOR = 1000

interface LookUp {
  at: number
  caller: Promise<Caller | Refusal>
}

export class Callers {
  /** The last one that was found. It stays when a later look-up finds no one, so that a step can see it was revoked. */
  latest: Caller | undefined
  /** Whether the request renders a page. Its parts then share one look-up, however long that takes. */
  isRender = false
  readonly #instance: Instance
  readonly #context: RequestContext
  /** Without cookies counting, and with. */
  #lookUps: (LookUp | undefined)[] = [undefined, undefined]

  constructor(instance: Instance, context: RequestContext) {
    this.#instance = instance
    this.#context = context
  }

  find(cookieCounts: boolean): Promise<Caller | Refusal> {
    const [slot, at] = [cookieCounts ? 1 : 0, this.#instance.runtime.now()]
    const known = this.#lookUps[slot]
    if (known && !this.#context.hasAnswered && (this.isRender || at - known.at < REUSE_FOR)) return known.caller

    const caller = identify(this.#instance, this.#context, cookieCounts).then((verified) => {
      if (!(verified instanceof Refusal)) {
        // The user object from an earlier look-up must keep up with what the request does next.
        const isSame = this.latest && isDeepStrictEqual(describe(this.latest.verified), describe(verified))
        this.latest = { verified, proof: isSame ? this.latest?.proof : undefined }
        return this.latest
      }
      // The app may yet show us the form that has the CSRF token.
      if (verified.status === 419) this.#lookUps[slot] = undefined
      return verified
    })
    this.#lookUps[slot] = { at, caller }
    return caller
  }

  /** Another of the browser's logins, if one is of these types. Otherwise `first`, for the route to refuse. */
  async findAmong(owners: readonly string[], first: Caller): Promise<Caller> {
    if (!isSession(first.verified)) return first
    first.others ??= new Map()
    const key = JSON.stringify(owners)
    const other =
      first.others.get(key) ??
      identifyAmong(this.#instance, this.#context, owners).then((verified) => verified && { verified })
    first.others.set(key, other)
    const found = await other
    if (found) this.latest = found
    return found ?? first
  }

  forget(): void {
    this.#lookUps = [undefined, undefined]
  }
}
