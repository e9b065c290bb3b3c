import { afterAll, beforeAll, describe, test } from 'vitest'
import { scenarios } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'
import { replay, startContractServer } from './replay.ts'

export function contractSuite(env, programs = [], options = {}) {
  describe.skipIf(lacks(...programs))(Object.values(env).join(', '), () => {
    let server
    beforeAll(async () => {
      server = await startContractServer(env)
    })
    afterAll(() => server?.stop())
    for (const scenario of scenarios)
      test(`${scenario.id}: ${scenario.title}`, () => replay(server.port, scenario, options))
  })
}
