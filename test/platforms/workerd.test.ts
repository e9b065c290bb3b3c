// The store is PostgreSQL over TCP, since workerd's rules on sharing I/O between requests only bite on real I/O.
import { writeFileSync } from 'node:fs'
import { builtinModules } from 'node:module'
import { join } from 'node:path'
import { build } from 'esbuild'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { createBrowser } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'
import { fixtures } from '../support/fixtures.ts'
import { eventually, lacks } from '../support/programs.ts'
import { flows, withToken } from './support/flows.ts'
import { RUNTIMES, run, serve } from './support/processes.ts'
import { createProject, fromRoot } from './support/projects.ts'

const project = createProject(fromRoot('hono', 'pg'))

/** As wrangler bundles under nodejs_compat: Node's modules stay imports, also where CommonJS requires them. */
const bundle = () =>
  build({
    entryPoints: [join(project, 'worker.js')],
    outfile: join(project, 'bundle.js'),
    bundle: true,
    format: 'esm',
    target: 'es2024',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['cloudflare:*', 'node:*', ...builtinModules],
    banner: { js: "import { createRequire } from 'node:module'; const require = createRequire('/')" },
  })

function startWorker(bindings) {
  const config = (port) => `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "app")],
      services = [
        (name = "internet", network = (allow = ["127.0.0.1/32"])),
        (name = "app", worker = (
          modules = [(name = "bundle.js", esModule = embed "bundle.js")],
          compatibilityDate = "2026-01-01",
          compatibilityFlags = ["nodejs_compat"],
          bindings = [${Object.entries(bindings).map(([name, text]) => `(name = "${name}", text = "${text}")`)}],
        )),
      ],
    );`
  return serve((port) => {
    writeFileSync(join(project, 'config.capnp'), config(port))
    return [...RUNTIMES.workerd, 'config.capnp']
  }, project)
}

describe.skipIf(lacks('postgres'))('on workerd', () => {
  let database
  beforeAll(async () => {
    ;[database] = await Promise.all([openDatabase('postgres'), bundle()])
  })
  afterAll(() => database?.close())

  const { id, plain } = fixtures.tokens.alice_check
  const lastUsed = async () =>
    (await database.query('select last_used_at from personal_access_tokens where id = ?', [id]))[0].last_used_at

  /** Sends the token, and runs `check` while the write of `last_used_at` waits. A trigger holds it: a locked row is skipped. */
  async function whileWriteWaits(server, check) {
    const holder = await database.db.connect()
    await holder.query(`
      create or replace function wait_for_holder() returns trigger language plpgsql
        as 'begin perform pg_advisory_xact_lock(1); return new; end';
      create trigger held before update on personal_access_tokens
        for each row when (old.id = ${id}) execute function wait_for_holder()`)
    await holder.query('begin; select pg_advisory_xact_lock(1)')
    const answer = withToken(server, plain)
    try {
      await eventually(async () =>
        expect(await database.query('select from pg_locks where not granted')).not.toEqual([]),
      )
      await check(answer)
    } finally {
      await holder.query('commit')
      holder.release()
    }
    return answer
  }

  describe.each([
    ['hono', 'inline'],
    ['fetch', 'waitUntil'],
  ])('with the %s adapter and writes %s', (ADAPTER, WRITES) => {
    let server
    beforeAll(async () => {
      const DATABASE_URL = database.server.url
      await database.reset('postgres')
      await run([process.execPath, 'migrate.js'], project, { DATABASE_URL })
      server = await startWorker({ ADAPTER, WRITES, DATABASE_URL })
    })
    afterAll(() => server?.stop())

    flows(() => server)

    if (WRITES === 'inline') {
      it('writes last_used_at before it answers', async () => {
        const answer = await whileWriteWaits(server, async (pending) => {
          const later = withToken(server, fixtures.tokens.alice_other.plain).then(() => 'a later request')
          expect(await Promise.race([pending, later])).toBe('a later request')
        })
        expect(answer.status).toBe(200)
        expect(await lastUsed()).not.toBeNull()
      })
    } else {
      it('answers first, and writes last_used_at afterwards', async () => {
        await whileWriteWaits(server, async (pending) => {
          expect((await pending).status).toBe(200)
          expect(await lastUsed()).toBeNull()
        })
        await eventually(async () => expect(await lastUsed()).not.toBeNull())
      })
    }

    it('throttles by the address that Cloudflare reports', async () => {
      const app = createBrowser(fetch, { base: server.base, origin: '' })
      const guess = { email: 'nobody@example.test', password: 'wrong', device_name: 'phone' }
      const statuses = []
      for (const host of [2, 2, 2, 3]) {
        statuses.push((await app.post('/api/sanctum/token', guess, { 'cf-connecting-ip': `203.0.113.${host}` })).status)
      }
      expect(statuses).toEqual([422, 422, 429, 422])
    })

    it('has logged no error or warning', () => {
      expect(server.printed().replace(/^Listening on .*\n/, '')).toBe('')
    })
  })
})
