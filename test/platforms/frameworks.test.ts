// The wire contract, from the packed package, on the supported versions that the main suite does not have.
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { replay } from '../contract/replay.ts'
import { scenarios } from '../support/fixtures.ts'
import { HERE, ROOT, RUNTIMES, serve } from './support/processes.ts'
import { createProject, fromHere, fromRoot, manifest } from './support/projects.ts'

const BACKEND = fromRoot('tsx', 'libsql', 'pg', 'mysql2', 'ioredis', '@hono/node-server')
const lowest = (name) => ({ [name]: join(HERE, `node_modules/${name}-lowest`) })

describe.each([
  ['Hono 5', 'hono', fromHere('hono')],
  ['the lowest Hono', 'hono', lowest('hono')],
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

it('tries the very lowest Hono that the package declares', () => {
  const { version } = JSON.parse(readFileSync(join(lowest('hono').hono, 'package.json'), 'utf8'))
  expect(`${/[\d.]+/.exec(manifest.peerDependencies.hono)}.0`).toBe(version)
})
