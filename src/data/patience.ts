// How long a call waits for its answer.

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
