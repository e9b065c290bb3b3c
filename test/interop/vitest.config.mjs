import { shared } from '../support/vitest.mjs'

export default {
  test: {
    ...shared,
    globalSetup: 'support/install.ts',
    include: ['*.test.ts'],
    testTimeout: 120_000,
    // The Nuxt and Next.js apps are built in hooks.
    hookTimeout: 600_000,
    expect: { poll: { timeout: 30_000 } },
  },
}
