import { onlyInAll } from '../support/tier.ts'
import { alias, shared } from '../support/vitest.mjs'

export default {
  // For the tests that run in this process. The apps get the built package.
  resolve: { alias },
  test: {
    ...shared,
    include: ['*.test.ts'],
    exclude: onlyInAll('install.test.ts'),
    // Some tests start a development server, and the apps are built in hooks.
    testTimeout: 240_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 30_000 } },
  },
}
