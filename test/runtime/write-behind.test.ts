import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }))
afterEach(() => vi.useRealTimers())

async function setUp(options = {}, count = 1) {
  // A spy is not the store's own function, so sharing needs a scope.
  const made = createApp({ scope: () => 'app', ...options })
  const tokens = []
  for (let n = 0; n < count; n++) tokens.push((await made.sanctum.createToken(made.alice, 'ci')).plainTextToken)
  const stored = async () => (await made.store.tokens.findByIds(['1']))[0].lastUsedAt
  return { ...made, tokens, stored, touch: vi.spyOn(made.store.tokens, 'touch') }
}

test('many requests on one token make one write a minute, and listings show the use at once', async () => {
  const { sanctum, alice, clock, tokens, touch, stored } = await setUp()
  for (let second = 1; second <= 120; second++) {
    clock.advance('1s')
    await Promise.all([1, 2, 3].map(() => sanctum.verifyToken(tokens[0])))
    expect(+(await sanctum.tokens(alice).list())[0].lastUsedAt).toBe(clock.now())
    await vi.advanceTimersByTimeAsync(1000)
    await new Promise(setImmediate)
  }
  expect(touch).toHaveBeenCalledTimes(2)
  expect(await stored()).toBe(clock.now())
})

test('close() writes what is pending, in id order and in batches', async () => {
  const { sanctum, tokens, touch } = await setUp({}, 600)
  await Promise.all(tokens.reverse().map((token) => sanctum.verifyToken(token)))
  expect(touch).not.toHaveBeenCalled()
  await sanctum.close()
  expect(touch).toHaveBeenCalledTimes(3)
  expect(touch.mock.calls.flatMap(([ids]) => ids)).toEqual(Array.from({ length: 600 }, (_, n) => String(n + 1)))
})

test('a failed write fails no request, and is tried again', async () => {
  const { sanctum, clock, tokens, touch, stored, errors } = await setUp()
  touch.mockRejectedValueOnce(new Error('read only'))
  await sanctum.verifyToken(tokens[0])
  await sanctum.close()
  expect([errors.length, await stored()]).toEqual([1, null])
  await vi.advanceTimersByTimeAsync(60_000)
  expect(await stored()).toBe(clock.now())
})

test('what is pending stays bounded while the store refuses writes', async () => {
  const { sanctum, store, touch } = await setUp()
  const [record] = await store.tokens.findByIds(['1'])
  const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'ci')
  const [{ hash }] = await store.tokens.findByIds(['2'])
  store.tokens.findByIds = async (ids) => ids.map((id) => ({ ...record, id, hash }))
  touch.mockRejectedValue(new Error('read only'))
  for (let start = 0; start < 520_000; start += 5000) {
    // Up to here a row is still written once a minute, however many there are.
    if (start === 245_000) expect(touch).not.toHaveBeenCalled()
    await Promise.all(
      Array.from({ length: 5000 }, (_, n) => sanctum.verifyToken(`${start + n + 1}${plainTextToken.slice(1)}`)),
    )
  }
  expect(touch.mock.calls.length).toBeLessThan(5)
  touch.mockReset().mockResolvedValue()
  await sanctum.close()
  expect(touch.mock.calls.flatMap(([ids]) => ids)).toHaveLength(500_000)
}, 300_000)

test('a serverless request writes inline, once a minute', async () => {
  const { sanctum, clock, tokens, touch, stored } = await setUp({ serverless: true })
  for (const step of ['0s', '30s', '30s']) {
    clock.advance(step)
    await sanctum.verifyToken(tokens[0])
  }
  expect([touch.mock.calls.length, await stored(), vi.getTimerCount()]).toEqual([2, clock.now(), 0])
})

test('with waitUntil it does not wait for the write', async () => {
  const waitUntil = vi.fn()
  const { sanctum, tokens, touch } = await setUp({ serverless: true, waitUntil })
  touch.mockReturnValue(new Promise(() => {}))
  expect(await sanctum.verifyToken(tokens[0])).not.toBeNull()
  expect(waitUntil).toHaveBeenCalledExactlyOnceWith(expect.any(Promise))
})

test('writes that hang are sent ever more rarely, so they never fill a pool', async () => {
  vi.useRealTimers().useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] })
  const { sanctum, tokens, touch } = await setUp()
  touch.mockReturnValue(new Promise(() => {}))
  await sanctum.verifyToken(tokens[0])
  await vi.advanceTimersByTimeAsync(60 * 60_000)
  expect(touch).toHaveBeenCalledTimes(3)
})
