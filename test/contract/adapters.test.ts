import { contractSuite } from './suite.ts'

for (const ADAPTER of ['hono', 'express', 'fastify', 'nest', 'node', 'fetch']) {
  contractSuite({ ADAPTER, STORE: 'sqlite', TZ: 'UTC' }, [], { laravelsHashes: ADAPTER === 'hono' })
}
