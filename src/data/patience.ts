// How long a call waits for its answer, and how a store of ours hears of that.
import { callAs, type Tenant } from './tenants.ts'

/** Time is counted in ticks of a timer, not read off a clock. A blocked event loop so costs one tick at most. */
const TICKS = 10

export interface CountDown {
  stop(): void
  renew(): void
}

export function countDown(length: number, onEnd: () => void): CountDown {
  const tick = Math.ceil(length / TICKS)
  let left = length
  const timer = setInterval(() => {
    left -= tick
    if (left > 0) return
    clearInterval(timer)
    onEnd()
  }, tick)
  return {
    stop: () => clearInterval(timer),
    renew() {
      left = length
    },
  }
}

let patience: number | undefined

/** As `callAs`, and with the same limit: it holds until `call` first waits. */
export function withPatience<Given, T>(
  length: number,
  tenant: Tenant | undefined,
  call: (given: Given) => T,
  given: Given,
): T {
  const outer = patience
  patience = length
  try {
    return callAs(tenant, () => call(given))
  } finally {
    patience = outer
  }
}

/** For how many milliseconds the running call waits. Migrating and pruning take as long as they take. */
export const currentPatience = (): number | undefined => patience
