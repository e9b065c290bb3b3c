import { afterAll, beforeAll, describe, test } from 'vitest'
import { scenarios } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { replay, startContractServer } from './replay.ts'

const PROGRAMS = {
  sqlite: [],
  postgres: ['postgres'],
  mysql: ['mariadbd'],
  redis: ['redis-server'],
  mongodb: ['mongodb'],
}

// No adapter knows of the store, so one run proves one of each.
// Most are eight hours from UTC, with the servers that they start, so a time that is bent on the way shows.
const RUNS = [
  { tier: 'test', ADAPTER: 'hono', STORE: 'postgres' },
  { tier: 'ci', ADAPTER: 'express', STORE: 'mysql' },
  { tier: 'ci', ADAPTER: 'fastify', STORE: 'redis' },
  { tier: 'ci', ADAPTER: 'nest', STORE: 'sqlite' },
  { tier: 'ci', ADAPTER: 'node', STORE: 'sqlite' },
  { tier: 'ci', ADAPTER: 'fetch', STORE: 'sqlite', TZ: 'UTC' },
  { tier: 'all', ADAPTER: 'express', STORE: 'mongodb' },
  { tier: 'all', ADAPTER: 'hono', STORE: 'sqlite', TZ: 'UTC', laravelsHashes: true },
]

for (const { tier, ADAPTER, STORE, TZ = 'Asia/Shanghai', laravelsHashes } of RUNS) {
  describe.skipIf(below(tier) || lacks(...PROGRAMS[STORE]))(`${ADAPTER}, ${STORE}, ${TZ}`, () => {
    let server
    beforeAll(async () => {
      server = await startContractServer({ ADAPTER, STORE, TZ })
    })
    afterAll(() => server?.stop())
    for (const scenario of scenarios)
      test(`${scenario.id}: ${scenario.title}`, () => replay(server.port, scenario, { laravelsHashes }))
  })
}
