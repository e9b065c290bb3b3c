import { alias, shared } from '../support/vitest.mjs'

export default {
  resolve: { alias },
  test: {
    ...shared,
    globalSetup: 'support/setup.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Times must not depend on the zone of the process.
    env: { TZ: 'Asia/Shanghai' },
  },
}
