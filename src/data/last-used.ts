// Remembers when tokens or sessions were last used, and writes it behind: once a minute, in batches.
import { inIdOrder } from '../contracts/records.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { MINUTE, wholeSeconds } from '../values/duration.ts'
import type { Call } from './deadline.ts'
import { outcomeOf } from './outcome.ts'
import { later, type Run } from './outside-requests.ts'
import type { StorePart } from './port.ts'
import type { OnLoss } from './repairs.ts'
import { shortcutOf } from './shortcuts.ts'
import type { Tenant, Tenants } from './tenants.ts'

/** For all tenants together. Half as many start a write early, and the other half is room for while that one runs. */
const MAX_PENDING = 500_000
const ROWS_PER_WRITE = 256

type Touch = (ids: readonly string[], time: number) => Promise<void>

type IsLocked = (id: string) => boolean

/** What a store of ours throws when it has written all the rows but these. A function keeps the ids out of logs. */
export function rowsLocked(ids: readonly string[]): Error {
  const isLocked: IsLocked = (id) => ids.includes(id)
  return Object.assign(new Error('another transaction has locked the row'), { isLocked })
}

export const lockedIn = (error: unknown): IsLocked | undefined => Object(error).isLocked

export interface LastUsedWriter {
  /** How far the store may lag behind. Idle limits allow for it. */
  readonly delay: number
  /** The later of the stored time and what this process has seen. */
  lastUsed<Stored extends number | null>(id: string, stored: Stored): number | Stored
  /** Notes a use. It gives a promise only where the request has to wait for the write. */
  record(id: string, stored: number | null): Promise<void> | undefined
  /** Writes all that is pending. It never rejects: a failure is reported, and the times wait for the next write. */
  flush(onLoss?: OnLoss): Promise<unknown>
  /** How many times are not in the store yet. */
  pending(): number
}

/** The times of one tenant that are not in the store yet. */
interface Unwritten {
  /** Where the tenant keeps this. */
  slot: Slot
  /** As the store gave it inside a request. Asked for later, a proxy might give another tenant's. */
  touch: Touch
  inContext: Run
  pending: Map<string, number>
  writing: Map<string, number>
  timer: ReturnType<typeof setTimeout> | undefined
  written: Promise<void>
  hasFailed?: boolean
  /** Writes that timed out and have not ended. Each may hold a connection of the app's. */
  hanging: number
}

type Slot = { times?: Unwritten }

/** `idle` is the shortest idle limit that depends on these times. */
export function createLastUsedWriter(
  { raw, call }: StorePart<{ touch: Touch }>,
  idle: number,
  tenants: Tenants,
  runtime: Runtime,
): LastUsedWriter {
  const delay = Math.min(MINUTE, idle / 4)
  const createSlot = (): Slot => ({ times: undefined })
  /** A tenant may be forgotten before its times are written. */
  const unwritten = new Set<Unwritten>()
  let pendingCount = 0
  /** False once the app was seen to change a request's context after its end. Nothing waits for later from then on. */
  let contextsLast = true

  function begin(tenant: Tenant, touch: Touch): Unwritten | undefined {
    if (!contextsLast || unwritten.size >= tenants.limit) return undefined
    const [slot, inContext, written] = [tenant.keep(createSlot), tenants.contextFor(tenant), Promise.resolve()]
    slot.times = {
      slot,
      touch,
      inContext,
      pending: new Map(),
      writing: new Map(),
      timer: undefined,
      written,
      hanging: 0,
    }
    unwritten.add(slot.times)
    return slot.times
  }

  function remember(times: Unwritten, id: string, time: number): void {
    const isNew = !times.pending.has(id)
    if (isNew && pendingCount >= MAX_PENDING) return
    times.pending.set(id, time)
    if (isNew) pendingCount++
    if (!times.timer) schedule(times)
  }

  /** While writes hang, the next comes ever later, so they never fill the app's pool. */
  function schedule(times: Unwritten, intervals = 1): void {
    const onTime = (): unknown => (intervals < 4 ** times.hanging ? schedule(times, intervals + 1) : flushTenant(times))
    times.timer = later(onTime, delay)
  }

  /** A locked row is no fault. Its time waits for the next write. */
  const report = (error: unknown): void => (lockedIn(Object(error).cause) ? undefined : runtime.report(error))

  async function write(times: Unwritten, onLoss: OnLoss): Promise<void> {
    clearTimeout(times.timer)
    pendingCount -= times.pending.size
    Object.assign(times, { timer: undefined, writing: times.pending, pending: new Map() })
    try {
      await writeInBatches(times, call)
    } catch (error) {
      onLoss(error, times.writing.size)
      times.hasFailed = true
      if (outcomeOf(error)?.then(() => times.hanging--)) times.hanging++
      for (const [id, time] of times.writing) if (!times.pending.has(id)) remember(times, id, time)
    } finally {
      times.writing = new Map()
    }
  }

  function flushTenant(times: Unwritten, onLoss: OnLoss = report): Promise<void> {
    function forget(): void {
      if (unwritten.delete(times)) times.slot.times = undefined
    }
    times.written = times.written
      .then(() => times.inContext(() => write(times, onLoss)))
      .then(
        () => void (times.pending.size === 0 && forget()),
        (error) => {
          // The context no longer leads to its tenant, so these times have nowhere safe to go.
          contextsLast = false
          pendingCount -= times.pending.size
          onLoss(error, times.pending.size)
          times.pending.clear()
          forget()
        },
      )
    return times.written
  }

  const flush = (onLoss?: OnLoss): Promise<unknown> =>
    Promise.all([...unwritten].map((times) => flushTenant(times, onLoss)))

  return {
    delay,
    flush,
    pending: () => [...unwritten].reduce((sum, { writing }) => sum + writing.size, pendingCount),
    lastUsed(id, stored) {
      const times = unwritten.size > 0 && tenants.sharing(shortcutOf(raw().touch)?.fixed)?.keep(createSlot).times
      const seen = times ? (times.pending.get(id) ?? times.writing.get(id)) : undefined
      return seen !== undefined && seen > (stored ?? 0) ? seen : stored
    },
    record(id, stored) {
      const now = runtime.now()
      const part = raw()
      const tenant = tenants.sharing(shortcutOf(part.touch)?.fixed)
      const times = tenant && (tenant.keep(createSlot).times ?? begin(tenant, part.touch.bind(part)))
      if (tenant && times) {
        // The context that failed may hold a connection that ended with its request.
        if (times.hasFailed) Object.assign(times, { inContext: tenants.contextFor(tenant), hasFailed: false })
        const countBefore = pendingCount
        remember(times, id, wholeSeconds(now))
        // Only a new use starts an early write. A failed write that puts its times back would start one without end.
        if (pendingCount > countBefore && pendingCount === MAX_PENDING / 2) flush()
        return undefined
      }
      // Without a tenant nothing may be remembered, so the stored time itself says whether a write is due.
      const isDue = stored === null || now - stored >= delay
      return isDue ? runtime.behind(call(() => part.touch([id], wholeSeconds(now)), 'touch').catch(report)) : undefined
    },
  }
}

/** Takes out of `writing` what it has written. Rows go in id order, so that two processes cannot deadlock. */
async function writeInBatches({ touch, writing, inContext }: Unwritten, call: Call): Promise<void> {
  const bySecond = new Map<number, string[]>()
  for (const [id, time] of writing) {
    const ids = bySecond.get(time) ?? []
    ids.push(id)
    bySecond.set(time, ids)
  }
  let locked: unknown
  for (const [time, ids] of bySecond) {
    ids.sort(inIdOrder)
    for (let start = 0; start < ids.length; start += ROWS_PER_WRITE) {
      const batch = ids.slice(start, start + ROWS_PER_WRITE)
      let isLocked: IsLocked | undefined
      try {
        await inContext(() => call(() => touch(batch, time), 'touch'))
      } catch (error) {
        isLocked = lockedIn(Object(error).cause)
        if (!isLocked) throw error
        locked = error
      }
      for (const id of batch) if (!isLocked?.(id)) writing.delete(id)
      // SQLite answers without leaving the event loop, which would starve requests.
      await new Promise((resolve) => setImmediate(resolve))
    }
  }
  if (locked) throw locked
}
