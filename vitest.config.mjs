import { defineConfig } from 'vitest/config'
import { entries } from './scripts/entries.mjs'

const SUITES_OF_THEIR_OWN = 'test/{interop,platforms,databases,frameworks,fullstack}/**'

// `npm run test:quick` leaves these out: they need the build, the compiler or child processes, or take long.
// In the other files it skips what needs a server.
const SLOW = [
  'test/{cli,compatibility,contract,docs,example,faults,project,types}/**',
  'test/client/{browser,lost-answers,size,tokens}.test.ts',
  'test/adapters/{copies,mcp}.test.ts',
  'test/laravel/{browser,live,payloads,writer}.test.ts',
  'test/properties/**',
  'test/routes/openapi.test.ts',
  'test/runtime/write-behind.test.ts',
  'test/stores/redis.test.ts',
  'test/stores/sql/{mariadb,mysql,postgres,sqlite,tenants}.test.ts',
]

// These replace or reload modules, so they need the isolation that the quick run does without.
const MOCKING = [
  'test/cookie-jar/next.test.ts',
  'test/passwords/passwords.test.ts',
  'test/passwords/queue.test.ts',
  'test/runtime/tenants.test.ts',
]

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: entries.map(({ specifier, file }) => ({ find: new RegExp(`^${specifier}$`), replacement: file })),
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['**/node_modules/**', SUITES_OF_THEIR_OWN, ...(mode === 'quick' ? [...SLOW, ...MOCKING] : [])],
    env: mode === 'quick' ? { QUICK_TESTS: 'true' } : {},
    // Loading the source anew for each file would take as long as the tests.
    isolate: mode !== 'quick',
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
}))
