import type { Lane } from '../runtime/lanes.ts'

/** In each lane. Past this, the oldest note is forgotten. */
const MAX_NOTES = 10_000

export interface Memory<T> {
  get(key: string): T | undefined
  set(key: string, value: T): void
}

/** Notes that the requests of one lane share. A request that has no lane keeps none, and sees none. */
export function memoryByLane<T>(laneNow: () => Lane | undefined): Memory<T> {
  const byLane = new WeakMap<Lane, Map<string, T>>()
  return {
    get(key) {
      const lane = laneNow()
      return lane && byLane.get(lane)?.get(key)
    },
    set(key, value) {
      const lane = laneNow()
      if (!lane) return
      const notes = byLane.get(lane) ?? new Map<string, T>()
      byLane.set(lane, notes)
      notes.delete(key)
      notes.set(key, value)
      if (notes.size > MAX_NOTES) notes.delete(notes.keys().next().value as string)
    },
  }
}
