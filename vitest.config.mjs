import { defineConfig } from 'vitest/config'
import { entries } from './scripts/entries.mjs'

export default defineConfig({
  resolve: {
    alias: entries.map(({ specifier, file }) => ({ find: new RegExp(`^${specifier}$`), replacement: file })),
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['**/node_modules/**', 'test/{interop,platforms,databases,frameworks,fullstack}/**'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
})
