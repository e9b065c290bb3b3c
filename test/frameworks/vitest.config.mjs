import { entries } from '../../scripts/entries.mjs'

export default {
  resolve: {
    alias: entries.map(({ specifier, file }) => ({ find: new RegExp(`^${specifier}$`), replacement: file })),
    // Our source must get the copy of Nest that the tests here use.
    dedupe: ['@nestjs/common', '@nestjs/core'],
  },
  test: { include: ['*.test.ts'], testTimeout: 300_000, hookTimeout: 300_000, maxWorkers: 2 },
}
