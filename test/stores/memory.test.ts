import { memoryStore } from 'sanctum-ts'
import { expect, test } from 'vitest'
import { everyStoreTests } from './suites/every-store.ts'

everyStoreTests(() => memoryStore(), { sequences: 150 })

test('a full table of throttles refuses new keys, and forgets no live counter', async () => {
  const { throttles } = memoryStore()
  for (let key = 0; key < 100_000; key++) await throttles.hit(String(key), 1000, 0)
  await expect(throttles.hit('new', 1000, 999)).rejects.toThrow('limit of 100000 throttles')
  expect((await throttles.hit('0', 1000, 999)).hits).toBe(2)
  expect((await throttles.hit('new', 1000, 1000)).hits).toBe(1)
})
