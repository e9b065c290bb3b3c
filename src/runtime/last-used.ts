import { MINUTE, wholeSeconds } from '../values/duration.ts'
import type { Runtime } from './runtime.ts'

/** Half as many start a flush before their minute is up. The other half is room for while that one runs. */
const MAX_PENDING = 500_000
const ROWS_PER_WRITE = 256

type Touch = (ids: readonly string[], time: number) => Promise<void>

const inIdOrder = (a: string, b: string): number => a.length - b.length || (a < b ? -1 : 1)

/** Remembers when tokens or sessions were last used, and writes it behind: once a minute, in batches. */
export class LastUsedWriter {
  /** How far the store may lag behind. Idle limits allow for it. */
  readonly delay: number
  readonly #runtime: Runtime
  readonly #touch: Touch
  #pending = new Map<string, number>()
  #writing = new Map<string, number>()
  #timer: ReturnType<typeof setTimeout> | undefined
  #flushed: Promise<void> = Promise.resolve()

  /** `idle` is the shortest idle limit that depends on these times. */
  constructor(runtime: Runtime, touch: Touch, idle: number) {
    this.delay = Math.min(MINUTE, idle / 4)
    this.#runtime = runtime
    this.#touch = touch
  }

  /** The later of the stored time and what this process has seen. */
  lastUsed<Stored extends number | null>(id: string, stored: Stored): number | Stored {
    const seen = this.#pending.get(id) ?? this.#writing.get(id)
    return seen !== undefined && seen > (stored ?? 0) ? seen : stored
  }

  /** Notes a use. It gives a promise only where the request has to wait for the write. */
  record(id: string, stored: number | null, now: number): Promise<void> | undefined {
    if (this.#runtime.serverless) {
      const isFresh = stored !== null && now - stored < this.delay
      return isFresh ? undefined : this.#runtime.behind(this.#touch([id], wholeSeconds(now)))
    }
    const before = this.#pending.size
    this.#remember(id, wholeSeconds(now))
    if (before < MAX_PENDING / 2 && this.#pending.size >= MAX_PENDING / 2) this.#runtime.detached(() => this.flush())
    return undefined
  }

  /** Writes all that is pending. It never rejects: a failure is reported, and the times wait for the next flush. */
  flush(): Promise<void> {
    this.#flushed = this.#flushed.then(() => this.#write())
    return this.#flushed
  }

  #remember(id: string, time: number): void {
    if (this.#pending.size < MAX_PENDING || this.#pending.has(id)) this.#pending.set(id, time)
    if (this.#timer !== undefined) return
    this.#runtime.detached(() => {
      this.#timer = setTimeout(() => this.flush(), this.delay)
      this.#timer.unref?.()
    })
  }

  async #write(): Promise<void> {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#writing = this.#pending
    this.#pending = new Map()

    const bySecond = new Map<number, string[]>()
    for (const [id, time] of this.#writing) {
      const ids = bySecond.get(time) ?? []
      ids.push(id)
      bySecond.set(time, ids)
    }
    try {
      for (const [time, ids] of bySecond) {
        ids.sort(inIdOrder)
        for (let start = 0; start < ids.length; start += ROWS_PER_WRITE) {
          const batch = ids.slice(start, start + ROWS_PER_WRITE)
          await this.#touch(batch, time)
          for (const id of batch) this.#writing.delete(id)
          // SQLite answers without leaving the event loop, which would starve requests.
          await new Promise((resolve) => setImmediate(resolve))
        }
      }
    } catch (error) {
      this.#runtime.report(error)
      for (const [id, time] of this.#writing) if (!this.#pending.has(id)) this.#remember(id, time)
    }
    this.#writing = new Map()
  }
}
