import { storeSuite } from 'sanctum-ts/testing'
import { describe, test } from 'vitest'
import { lifecycleTests } from './lifecycle.ts'
import { modelTest } from './model.ts'
import { refreshTests } from './refresh.ts'

/** What holds on any store. `emptyStore` gives one that is migrated. */
export function everyStoreTests(emptyStore, { sequences = 3 } = {}) {
  describe('the store suite', () => {
    for (const { name, run } of storeSuite(emptyStore)) test(name, run)
  })
  describe('token pairs', () => refreshTests(emptyStore))
  describe('the lifecycle', () => lifecycleTests(emptyStore))
  modelTest(emptyStore, sequences)
}
