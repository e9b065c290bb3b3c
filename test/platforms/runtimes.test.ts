import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { createBrowser } from '../support/app.ts'
import { dump, fixtures } from '../support/fixtures.ts'
import { flows } from './support/flows.ts'
import { RUNTIMES, serve } from './support/processes.ts'
import { createProject, fromRoot } from './support/projects.ts'

const project = createProject(fromRoot('hono', '@hono/node-server'))
writeFileSync(join(project, 'dump.sql'), dump('sqlite'))

async function guessFrom(localAddress, port) {
  const headers = { 'content-type': 'application/json' }
  const target = { host: '127.0.0.1', port, method: 'POST', path: '/api/sanctum/token' }
  const body = JSON.stringify({ email: 'nobody@example.test', password: 'wrong', device_name: 'phone' })
  const [answer] = await once(request({ ...target, headers, localAddress, agent: false }).end(body), 'response')
  return answer.resume().statusCode
}

// Deno may read no environment variable and load no native code in the first case, so bcrypt is the JavaScript one.
describe.each([
  ['Node 22', 'hono', []],
  ['Node 24', 'fetch', []],
  ['Bun', 'hono', []],
  ['Bun', 'fetch', []],
  ['Deno', 'hono', []],
  ['Deno', 'fetch', ['--allow-env', '--allow-ffi', '--allow-sys']],
])('on %s with the %s adapter', (runtime, adapter, permissions) => {
  let server
  beforeAll(async () => {
    server = await serve((port) => [...RUNTIMES[runtime], ...permissions, 'server.js', adapter, port], project)
  })
  afterAll(() => server?.stop())

  flows(() => server)

  // Only Linux has all of 127.0.0.0/8 on the loopback interface.
  it.runIf(process.platform === 'linux')('throttles each client address by itself', async () => {
    const statuses = []
    for (const host of [2, 2, 2, 3]) statuses.push(await guessFrom(`127.0.0.${host}`, server.port))
    expect(statuses).toEqual([422, 422, 429, 422])
  })

  if (runtime !== 'Deno' || permissions.length > 0) {
    it('checks a password against an argon2 hash', async () => {
      const { email, password } = fixtures.users.frank
      expect(await createBrowser(fetch, { base: server.base }).logIn(email, { password })).toMatchObject({
        status: 204,
      })
    })
  }
})
