import { AsyncLocalStorage } from 'node:async_hooks'
import { stat } from 'node:fs/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

async function withHangingStore(options = {}) {
  const made = createApp({ serverless: true, storeTimeout: '1ms', ...options })
  const { plainTextToken } = await made.sanctum.createToken(made.alice, 'ci')
  const verify = () => made.sanctum.verifyToken(plainTextToken)
  const spy = vi.spyOn(made.store.tokens, 'findByIds').mockImplementation(() => new Promise(() => {}))
  const flood = (length) => Promise.allSettled(Array.from({ length }, verify))
  return { verify, spy, flood }
}

test('a store that hangs gets one call at a time past 1,000, and is used again as soon as one is answered', async () => {
  const { verify, spy, flood } = await withHangingStore()
  for (let round = 0; round < 15; round++) await flood(100)
  expect(spy).toHaveBeenCalledTimes(1005)
  spy.mockRestore()
  expect(await verify()).not.toBeNull()
  expect((await flood(100)).filter(({ value }) => value)).toHaveLength(100)
})

test("one tenant's hanging store keeps no other tenant's calls back", async () => {
  const tenant = new AsyncLocalStorage()
  const { spy, flood } = await withHangingStore({ scope: () => tenant.getStore() })
  await tenant.run('down', () => flood(1000))
  spy.mockRestore()
  expect((await tenant.run('up', () => flood(50))).filter(({ value }) => value)).toHaveLength(50)
})

test('an event loop that was blocked for longer than storeTimeout is no timeout', async () => {
  const find = async (id) => {
    await new Promise(setImmediate)
    const answer = stat('.')
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100)
    return (await answer) && { id }
  }
  const { sanctum, alice } = createApp({ users: { find, findByEmail() {} }, storeTimeout: '1s' })
  expect(await sanctum.verifyToken((await sanctum.createToken(alice, 'ci')).plainTextToken)).not.toBeNull()
})

test('revokeAllSessions may take longer than storeTimeout, while each batch is in time', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const { sanctum, store } = createApp({ storeTimeout: '1s' })
  const clearing = (batchTime) => async (onBatch) => {
    for (let batch = 0; batch < 5; batch++) onBatch(vi.advanceTimersByTime(batchTime))
    return 5000
  }
  store.sessions.clear = clearing(800)
  expect(await sanctum.revokeAllSessions()).toEqual({ sessions: 5000 })
  store.sessions.clear = (onBatch) => Promise.resolve(onBatch).then(clearing(1100))
  await expect(sanctum.revokeAllSessions()).rejects.toThrow('no answer within 1000 ms')
})
