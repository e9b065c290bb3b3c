// Each revocation of many credentials leaves a mark, by which a step that is under way sees that it ran.
import type { OwnerRef } from '../contracts/store.ts'
import type { Data } from '../data/data.ts'
import { keyOf, NOTE } from '../data/notes.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { MINUTE } from '../values/duration.ts'
import { randomAlphanumerics } from '../values/secret.ts'

/** Longer than a login or its challenge takes. */
export const MARK_LIFETIME = 10 * MINUTE
const MAX_IN_MEMORY = 10_000

/** The real time, finer than a millisecond. The app's own clock may stand still. */
export const instant = (): number => performance.timeOrigin + performance.now()

/** By the clock of the process that made the mark. */
export const timeOf = (mark: string | undefined): number => Number(mark?.split(':')[1] ?? -Infinity)

/** Whether a mark was made between `start` and now. One from a clock that is ahead of ours was not. */
export const isSince = (mark: string | undefined, start: number): boolean =>
  timeOf(mark) > start && timeOf(mark) <= instant()

export interface Revocations {
  /**
   * Call it before deleting. A step stores its credential before it asks, so either the step sees this mark or the
   * deletion sees the credential. It never rejects: the revocation itself must go on.
   */
  mark(owner: OwnerRef): Promise<string>
  /** Counts one more, atomically. Two counts in a row show whether someone else has counted between them. */
  count(owner: OwnerRef): Promise<number>
  /** Call it after the last deletion. It never rejects. */
  end(owner: OwnerRef, mark: string): Promise<unknown>
  /** Whether the revocation with this mark was over by that time. */
  hadEnded(owner: OwnerRef, mark: string, time: number): Promise<boolean>
  latest(owner: OwnerRef): Promise<string | undefined>
  /** The mark as it was when a step began. Later marks are told from it by their text, so no clock need be exact. */
  before(owner: OwnerRef, start: number): Promise<string | undefined>
}

export function createRevocations({ notes, throttle, tenants }: Data, runtime: Runtime): Revocations {
  /** For a store that has no notes, or fails to write one. It then protects the steps of this process alone. */
  const inMemory = new Map<string, string>()

  const latest: Revocations['latest'] = async (owner) => {
    const key = NOTE.revocation(owner)
    const [stored, own] = [await notes.get(key), inMemory.get(keyOf(tenants, key))]
    return timeOf(own) > timeOf(stored) ? own : stored
  }

  return {
    latest,
    end: (owner, mark) =>
      notes.put(NOTE.revocationEnd(owner), `${mark} ${instant()}`, runtime.now() + MINUTE).catch(runtime.report),
    async hadEnded(owner, mark, time) {
      const [ended, at] = (await notes.get(NOTE.revocationEnd(owner)))?.split(' ') ?? []
      return ended === mark && Number(at) < time
    },
    count: async (owner) =>
      -(await throttle.hit(NOTE.revocation(owner), { limit: 0, window: MARK_LIFETIME })).remaining,
    async before(owner, start) {
      const mark = await latest(owner)
      return isSince(mark, start) ? undefined : mark
    },
    async mark(owner) {
      const [key, mark] = [NOTE.revocation(owner), `${randomAlphanumerics(16)}:${instant()}`]
      if (await notes.put(key, mark, runtime.now() + MARK_LIFETIME).catch(runtime.report)) return mark
      inMemory.set(keyOf(tenants, key), mark)
      if (inMemory.size > MAX_IN_MEMORY) inMemory.delete(inMemory.keys().next().value as string)
      return mark
    },
  }
}
