// How the client waits. What calls share must end by itself, since no one call's signal may end it for the others.
import { ApiError } from './api-error.ts'

export const pause = (milliseconds: number): Promise<unknown> => new Promise((done) => setTimeout(done, milliseconds))

/** Calls with one key share one run of `work` for as long as it lasts. */
export const createSharing =
  <T>(running: Record<string, Promise<T>> = {}) =>
  (key: string, work: () => Promise<T>): Promise<T> =>
    (running[key] ??= work().finally(() => delete running[key]))

/**
 * A silent request may be on a dead connection, so another joins it every two seconds, and the first success counts.
 * Only the first one's failure does: it may be merely slow, and hold the one answer that the server will give.
 */
export const persistently = (work: () => Promise<unknown>, retries = 0): Promise<unknown> => {
  let timer: ReturnType<typeof setInterval>
  return new Promise((resolve, reject) => {
    work().then(resolve, reject)
    timer = setInterval(() => (retries++ < 4 ? work().then(resolve, () => {}) : reject(new ApiError(408))), 2000)
  }).finally(() => clearInterval(timer))
}
