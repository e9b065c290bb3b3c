import { onlyInAll } from '../support/tier.ts'
import { alias, shared } from '../support/vitest.mjs'

export default {
  // Our source must get the copy of Nest that the tests here use.
  resolve: { alias, dedupe: ['@nestjs/common', '@nestjs/core'] },
  test: {
    ...shared,
    include: ['*.test.ts'],
    exclude: onlyInAll('{install,jest}.test.ts'),
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
}
