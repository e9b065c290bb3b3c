// Runs before each test file. Tests of a higher tier are never declared, so that a skip always means a missing program.
import { describe, test } from 'vitest'
import { HIGHER_TIER } from './tier.ts'

const nothing = new Proxy(() => {}, { get: () => nothing, apply: () => nothing })

for (const declare of [describe, test]) {
  declare.skipIf = (condition) => (condition === HIGHER_TIER ? nothing : condition ? declare.skip : declare)
}
