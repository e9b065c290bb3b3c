// The wire contract, from the packed package, on the supported versions that the main suite does not have.
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, it } from 'vitest'
import { replay } from '../contract/replay.ts'
import { scenarios } from '../support/fixtures.ts'
import { ROOT, RUNTIMES, serve } from './support/processes.ts'
import { createProject, fromHere, fromRoot } from './support/projects.ts'

const BACKEND = fromRoot('tsx', 'libsql', 'pg', 'mysql2', 'ioredis', '@hono/node-server')

describe.each([
  ['Hono 5', 'hono', fromHere('hono')],
  ['Express 4', 'express', fromHere('express')],
  ['NestJS 11', 'nest', fromHere('@nestjs/common', '@nestjs/core', 'reflect-metadata')],
])('the contract on %s', (_, ADAPTER, framework) => {
  let server
  beforeAll(async () => {
    const project = createProject({ ...BACKEND, ...framework })
    for (const folder of ['test/contract', 'test/support', 'test/fixtures', 'scripts']) {
      cpSync(join(ROOT, folder), join(project, folder), { recursive: true })
    }
    // Without the repository's `paths`, which lead to src/.
    writeFileSync(join(project, 'tsconfig.json'), '{ "compilerOptions": { "experimentalDecorators": true } }')
    const command = [...RUNTIMES['Node 22'], '--import', 'tsx', 'test/contract/serve.ts']
    server = await serve(command, project, { ADAPTER, STORE: 'sqlite' })
  })
  afterAll(() => server?.stop())

  for (const scenario of scenarios) it(`${scenario.id}: ${scenario.title}`, () => replay(server.port, scenario))
})
