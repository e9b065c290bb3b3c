export default {
  test: {
    globalSetup: 'support/install.ts',
    include: ['*.test.ts'],
    testTimeout: 120_000,
    // The Nuxt and Next.js apps are built in hooks.
    hookTimeout: 600_000,
    expect: { poll: { timeout: 30_000 } },
    maxWorkers: 2,
  },
}
