import root from '../../vitest.config.mjs'

export default {
  resolve: root({ mode: 'test' }).resolve,
  test: {
    globalSetup: 'support/setup.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Times must not depend on the zone of the process.
    env: { TZ: 'Asia/Shanghai' },
  },
}
