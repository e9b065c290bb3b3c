// The hasher is held back here, so that what waits and what runs can be seen without a clock.
import { afterEach, expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

const running = vi.hoisted(() => [])
vi.mock('@node-rs/bcrypt', async (original) => ({
  ...(await original()),
  compare: (password) => new Promise((resolve) => running.push({ password, finish: () => resolve(false) })),
}))

const attempts = []
const { sanctum } = createApp()
await sanctum.hashPassword('loads the library')

function attempt(address, password = address) {
  const result = sanctum.attempt(`${attempts.length}@example.test`, password, { address }).catch(({ reason }) => reason)
  attempts.push(result)
  return result
}

/** Lets each check finish in the order in which it started, and gives that order. */
async function drain() {
  const order = []
  do {
    await new Promise(setImmediate)
    running[0]?.finish()
    order.push(running.shift()?.password)
  } while (order.at(-1))
  return order
}
afterEach(drain)

test("password checks leave at least two of the pool's four threads to other work", async () => {
  for (let n = 0; n < 16; n++) attempt('192.0.2.1')
  await new Promise(setImmediate)
  expect([1, 2]).toContain(running.length)
  expect((await drain()).filter(Boolean)).toHaveLength(16)
})

test('addresses take turns, so a flood from one delays no other by much', async () => {
  for (let n = 0; n < 50; n++) attempt('192.0.2.1')
  attempt('192.0.2.2')
  expect((await drain()).indexOf('192.0.2.2')).toBeLessThan(4)
})

test('a full queue turns away the flood, and not a newcomer', async () => {
  const flood = Array.from({ length: 300 }, (_, n) => attempt(`192.0.2.${n % 2}`))
  await new Promise(setImmediate)
  const newcomer = attempt('198.51.100.1')
  await drain()
  expect([await newcomer, await flood.at(-1)]).toEqual([null, 'throttled'])
})
