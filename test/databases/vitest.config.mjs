import { onlyInAll } from '../support/tier.ts'
import { alias, shared } from '../support/vitest.mjs'

export default {
  resolve: { alias },
  test: {
    ...shared,
    exclude: onlyInAll('{install,migrations,mysql,mysql-settings,prisma5,refusals,tenants}.test.ts'),
    globalSetup: 'support/setup.ts',
    testTimeout: 120_000,
    // Times must not depend on the zone of the process.
    env: { TZ: 'Asia/Shanghai' },
  },
}
