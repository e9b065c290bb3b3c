export default {
  test: { globalSetup: 'support/pack.ts', testTimeout: 120_000, hookTimeout: 120_000, maxWorkers: 2 },
}
