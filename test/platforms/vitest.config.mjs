import { onlyInAll } from '../support/tier.ts'
import { shared } from '../support/vitest.mjs'

export default {
  test: {
    ...shared,
    exclude: onlyInAll('{frameworks,install-workers,samples,types}.test.ts'),
    globalSetup: 'support/pack.ts',
    testTimeout: 120_000,
  },
}
