// Writes that clear up after a call that failed. No request waits for them, and they are tried until the store is back.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { Runtime } from '../runtime/runtime.ts'
import { MINUTE, SECOND } from '../values/duration.ts'
import { type Outcome, outcomeOf } from './outcome.ts'
import { later } from './outside-requests.ts'
import type { Tenants } from './tenants.ts'

const MAX_PENDING = 10_000
const GIVE_UP_AFTER = 30 * MINUTE

/** It is run again if it throws. */
type Mend = () => Promise<unknown>

/** Hears of writes that were not made. */
export type OnLoss = (cause: unknown, count: number) => void

export interface Repairs {
  add(mend: Mend): void
  /** If the call that threw this error may have changed something, `mend` runs once the call has ended. */
  after(error: unknown, mend: (outcome: Outcome) => Promise<unknown>): void
  /** As `after`, for what can be mended twice. A call may never end, or land after its connection has closed. */
  afterAndLater(error: unknown, mend: Mend): void
  pending(): number
  /** Tries each once more. */
  flush(onLoss: OnLoss): Promise<unknown>
}

type Failure = { cause: unknown } | undefined

interface Queue {
  tasks: { mend: Mend; until: number }[]
  running?: Promise<Failure>
  timer?: ReturnType<typeof setTimeout>
}

/** A tenant's repairs run one at a time, so they take one connection at most, and an outage gets one try a second. */
export function createRepairs(timeout: number, serverless: boolean, tenants: Tenants, runtime: Runtime): Repairs {
  const createQueue = (): Queue => ({ tasks: [] })
  const unnamed = createQueue()
  const busy = new Set<Queue>()
  const lastLooks = new Set<() => void>()
  const pending = (): number => [...busy].reduce((sum, { tasks }) => sum + tasks.length, 0)

  /** Stops at the first that fails. */
  async function work({ tasks }: Queue): Promise<Failure> {
    for (let task = tasks[0]; task; task = tasks[0]) {
      try {
        await task.mend()
      } catch (cause) {
        if (performance.now() < task.until) tasks.push(task)
        else runtime.report(cause)
        return { cause }
      } finally {
        tasks.shift()
      }
    }
    return undefined
  }

  function drain(queue: Queue): Promise<Failure> {
    clearTimeout(queue.timer)
    queue.running ??= work(queue).finally(() => {
      queue.running = undefined
      if (queue.tasks.length === 0) busy.delete(queue)
      else queue.timer = later(() => drain(queue), Math.min(timeout, SECOND))
    })
    return queue.running
  }

  /** Gives a function that adds a repair for the tenant of the running request. */
  function adder(): (mend: Mend) => void {
    const [queue, inContext] = [tenants.named()?.keep(createQueue) ?? unnamed, AsyncLocalStorage.snapshot()]
    return (given) => {
      const mend = (): Promise<unknown> => inContext(given)
      // A serverless host runs no timer between requests.
      if (serverless) return void inContext(() => runtime.behind(mend()))
      if (pending() >= MAX_PENDING) return runtime.reportOnce('Too many calls failed to clear up after them all.')
      queue.tasks.push({ mend, until: performance.now() + GIVE_UP_AFTER })
      if (busy.has(queue)) return
      busy.add(queue)
      drain(queue)
    }
  }

  const after: Repairs['after'] = (error, mend) => {
    const outcome = outcomeOf(error)
    const add = outcome && adder()
    outcome?.then((known) => add?.(() => mend(known)))
  }

  return {
    pending,
    after,
    add: (mend) => adder()(mend),
    afterAndLater(error, mend) {
      if (!outcomeOf(error)) return
      after(error, mend)
      const add = adder()
      if (serverless || lastLooks.size >= MAX_PENDING) return
      const lastLook = (): unknown => lastLooks.delete(lastLook) && add(mend)
      lastLooks.add(lastLook)
      later(() => lastLooks.has(lastLook) && add(mend), Math.min(2 * timeout, MINUTE))
      later(lastLook, 2 * MINUTE)
    },
    flush(onLoss) {
      for (const lastLook of [...lastLooks]) lastLook()
      return Promise.all(
        [...busy].map(async (queue) => {
          const failure = await drain(queue)
          if (failure) onLoss(failure.cause, queue.tasks.length)
        }),
      )
    },
  }
}
