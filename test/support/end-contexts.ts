// Runs before each test file. Up to Node 22, each AsyncLocalStorage that was ever used slows every later promise of the
// process, which many files share. So a file's are switched off when it ends. Using one switches it on again.
import { AsyncLocalStorage } from 'node:async_hooks'
import { afterAll, beforeAll } from 'vitest'

const { prototype } = AsyncLocalStorage
const { run } = prototype
const used = new Set()

beforeAll(() => {
  prototype.run = function (...args) {
    used.add(this)
    return run.apply(this, args)
  }
})

afterAll(() => {
  prototype.run = run
  for (const storage of used) storage.disable()
})
