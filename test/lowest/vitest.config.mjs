import { alias, shared } from '../support/vitest.mjs'
import manifest from './package.json' with { type: 'json' }

export default {
  // Our source, and the tests that are borrowed from other folders, must get the packages of this one.
  resolve: { alias, dedupe: Object.keys(manifest.devDependencies) },
  test: {
    ...shared,
    include: [
      '*.test.ts',
      '../adapters/nest.test.ts',
      '../frameworks/{mcp,messages}.test.ts',
      '../stores/mongodb/mongodb.test.ts',
    ],
    testTimeout: 600_000,
  },
}
