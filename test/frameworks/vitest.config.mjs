import { alias, shared } from '../support/vitest.mjs'

export default {
  // Our source must get the copies that the tests here use.
  resolve: { alias, dedupe: ['@nestjs/common', '@nestjs/core', '@modelcontextprotocol/server'] },
  test: {
    ...shared,
    include: ['*.test.ts'],
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
}
