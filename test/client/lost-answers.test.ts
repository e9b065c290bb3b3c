import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from 'sanctum-ts/client'
import { expect, onTestFinished, test, vi } from 'vitest'
import { freePort, lacks } from '../support/programs.ts'
import { startMariaDb, startPostgres, startRedis } from '../support/servers.ts'

const PHONES = 100
const ROUNDS = 10
const CRASH_IN = [2, 5, 8]

async function urlOf(starting) {
  const server = await starting
  onTestFinished(server.stop)
  return server.url
}

function sqliteFile() {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-client-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return join(folder, 'app.sqlite')
}

const STORES = [
  ['memory', [], async () => ({ engine: 'memory' })],
  ['SQLite', [], async () => ({ engine: 'sqlite', url: sqliteFile() })],
  ['PostgreSQL', ['postgres'], async () => ({ engine: 'postgres', url: await urlOf(startPostgres()) })],
  ['MariaDB', ['mariadbd'], async () => ({ engine: 'mysql', url: await urlOf(startMariaDb()) })],
  [
    'Redis',
    ['redis-server'],
    async () => ({ engine: 'sqlite', url: sqliteFile(), redisUrl: await urlOf(startRedis()) }),
  ],
]

async function startServer(setup, now) {
  const env = { SETUP: JSON.stringify(setup), NOW: String(now) }
  const child = fork(new URL('crashing-server.mjs', import.meta.url), { env, execArgv: [] })
  const exited = once(child, 'exit')
  onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)))
  const next = async () => (await once(child, 'message'))[0]
  await next()
  return { exited, next, ask: (message) => child.send(message) && next() }
}

for (const [name, programs, prepare] of STORES) {
  const title = `on ${name}, 1,000 refreshes log no one out while a fifth of the answers is lost and the server crashes`
  test.skipIf(lacks(...programs))(title, { timeout: 240_000 }, async () => {
    const setup = { ...(await prepare()), port: await freePort() }
    let now = Date.UTC(2030, 0, 1)
    let server = await startServer(setup, now)
    const onUnauthenticated = vi.fn()
    const saved = []
    const phones = []
    for (let id = 1; id <= PHONES; id++) {
      let held = await server.ask({ logIn: id })
      function set(next) {
        held = next
        saved.push(next)
      }
      const tokens = { get: () => held, set }
      phones.push(createClient({ baseUrl: `http://127.0.0.1:${setup.port}`, tokens, onUnauthenticated }))
    }

    for (let round = 0; round < ROUNDS; round++) {
      now += 16 * 60_000
      const crashes = CRASH_IN.includes(round)
      await server.ask({ now, dieAfterWrite: crashes })
      const restart = () => server.exited.then(async () => (server = await startServer(setup, now)))
      const back = crashes && (setup.engine === 'memory' ? server.next() : restart())
      // A call fails while the server is away, and the user then tries again.
      const showUser = (api, tries = 0) =>
        api.get('/api/user').catch(async (error) => {
          if (error.status < 500 || tries > 3) throw error
          await back
          return showUser(api, tries + 1)
        })
      const users = await Promise.all(phones.map((api) => showUser(api)))
      await back
      expect(users).toEqual(phones.map((_, at) => ({ id: at + 1 })))
    }

    expect(new Set(saved.map((pair) => pair.refresh_token)).size).toBe(PHONES * ROUNDS)
    expect(onUnauthenticated).not.toHaveBeenCalled()
  })
}
