// The command on PostgreSQL and MariaDB.
import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { createSanctum } from 'sanctum-ts'
import { sanctumHono } from 'sanctum-ts/hono'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { openDatabase } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { CLI, createProject } from './project.ts'

const UUID = '0b0e7f1c-6f0a-4c3e-9d58-2f6a1c7d9e11'

function useDatabase(engine) {
  const held = { database: undefined }
  beforeAll(async () => {
    held.database = await openDatabase(engine)
  })
  afterAll(() => held.database?.close())
  return async (dump?) => {
    await held.database.reset(dump)
    const project = createProject({ packages: ['pg', 'mysql2', 'express'] })
    return { ...held.database, ...project, env: { DATABASE_URL: held.database.server.url } }
  }
}

function worksEverywhere(open, dump) {
  test("creates, lists, revokes and prunes in Laravel's tables", async () => {
    const { json, env } = await open(dump)
    const { accessToken } = await json('token create --user bob@example.test --name ci', env)
    expect((await json('token list --user 2', env)).at(-1)).toMatchObject({ id: accessToken.id, name: 'ci' })
    expect(await json(`token revoke ${accessToken.id}`, env)).toEqual({ revoked: 1 })
    expect(await json('prune-expired', env)).toMatchObject({ tokens: 1 })
  })

  test('install writes a config that works and holds no URL, and makes a users table only when asked', async () => {
    const { run, json, read, env, query, server } = await open()
    expect((await run('install --config first.mjs', env)).stdout).toContain('Found no table users')
    await expect(query('select * from users')).rejects.toThrow()
    await run('install --first-user ann@example.test', env)
    expect(read('sanctum.config.mjs')).not.toContain(String(server.port))
    expect((await json('token create --user ann@example.test --name a', env)).accessToken.ownerId).toBe('1')
    expect((await run('migrate')).stderr).toContain('DATABASE_URL is not set')
  })

  test('install gives the token table the id type of the users', async () => {
    const { run, json, read, env, query, engine } = await open()
    await query(`create table users (id ${engine === 'postgres' ? 'uuid' : 'char(36)'} primary key)`)
    await query('insert into users values (?)', [UUID])
    await run('install', env)
    expect(read('sanctum.config.mjs')).toContain("ownerIdType: 'uuid'")
    expect((await json(`token create --user ${UUID} --name a`, env)).accessToken.ownerId).toBe(UUID)
    expect((await run('doctor --origin http://localhost:3000', env)).code).toBe(0)
  })
}

describe.skipIf(lacks('mariadbd'))('on MariaDB', () => {
  const open = useDatabase('mysql')
  worksEverywhere(open, 'mysql')

  test('connects by DB_HOST or DB_SOCKET, with a password that no URL could hold', async () => {
    const { json, run, write, query, server } = await open('mysql')
    const password = 'p@ss/#: $1'
    for (const host of ['localhost', '127.0.0.1'])
      await query('grant all on app.* to app@? identified by ?', [host, password])
    const login = `DB_CONNECTION=mariadb\nDB_DATABASE=app\nDB_USERNAME=app\nDB_PASSWORD="${password}"\n`
    write('tcp', `${login}DB_HOST=127.0.0.1\nDB_PORT=${server.port}`)
    write('socket', `${login}DB_PORT=1\nDB_SOCKET=${server.folder}/socket`)
    write('wrong', `${login}DB_PORT=${server.port}\nDB_PASSWORD=hunter2`)
    for (const file of ['tcp', 'socket']) expect(await json(`token list --user 2 --dotenv ${file}`)).toHaveLength(2)
    const { stderr } = await run('migrate --dotenv wrong')
    expect(stderr).toContain('Access denied')
    expect(stderr).not.toContain('hunter2')
  })
})

describe.skipIf(lacks('postgres'))('on PostgreSQL', () => {
  const open = useDatabase('postgres')
  worksEverywhere(open, 'postgres')

  test('connects by DB_HOST, and never in the clear when DB_SSLMODE asks for TLS', async () => {
    const { json, run, write, server } = await open('postgres')
    const lines = `DB_CONNECTION=pgsql\nDB_PORT=${server.port}\nDB_DATABASE=postgres\nDB_USERNAME=postgres\nDB_PASSWORD=null`
    write('plain', lines)
    write('tls', `${lines}\nDB_SSLMODE=require`)
    expect(await json('token list --user 2 --dotenv plain')).toHaveLength(2)
    write('url', `DB_URL=${server.url}\nDB_SSLMODE=require`)
    for (const file of ['tls', 'url']) {
      expect((await run(`token list --user 2 --dotenv ${file}`)).stderr).toContain('does not support SSL')
    }
  })

  test.skipIf(below('all'))(
    'prunes a million rows in flat memory while token requests go on',
    { timeout: 300_000 },
    async () => {
      const { db, query, start, write, env } = await open('postgres')
      await query('delete from personal_access_tokens')
      await query(`insert into personal_access_tokens (tokenable_type, tokenable_id, name, token, expires_at, created_at)
      select 'user', 1, 'old', lpad(n::text, 8, '0'), '2020-01-01', '2019-01-01' from generate_series(1, 1000000) n`)
      const sanctum = createSanctum({ store: sqlStore(db), users: sqlUsers(db) })
      const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'live')
      const app = new Hono().get('/', sanctumHono(sanctum).auth(), (c) => c.text('ok'))
      const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 })
      onTestFinished(() => void server.close())
      await once(server, 'listening')

      // What is still held after a collection, four times a second once the driver has loaded and connected.
      const sample = 'gc(), console.error(process.memoryUsage().heapUsed / 2 ** 20)'
      const connected = "process.getActiveResourcesInfo().includes('TCPSocketWrap')"
      write('heap.cjs', `setInterval(() => ${connected} && (${sample}), 250).unref()`)
      const flags = ['--max-old-space-size=24', '--expose-gc', '--require=./heap.cjs']
      const { child, ended } = start(process.execPath, [...flags, CLI, 'prune-expired', '--json'], env)
      const statuses = []
      const oldest = new Set()
      while (child.exitCode === null && child.signalCode === null) {
        const headers = { authorization: `Bearer ${plainTextToken}` }
        const response = await fetch(`http://127.0.0.1:${server.address().port}/`, { headers })
        await response.text()
        statuses.push(response.status)
        oldest.add((await query('select min(id) from personal_access_tokens'))[0].min)
        // Without a pause, this loop would take most of the machine from the command.
        await new Promise((resolve) => setTimeout(resolve, 20))
      }
      await sanctum.close()

      const { stdout, stderr } = await ended
      expect(JSON.parse(stdout).tokens).toBe(1_000_000)
      expect(await query('select name from personal_access_tokens')).toEqual([{ name: 'live' }])
      expect(new Set(statuses)).toEqual(new Set([200]))
      // Requests were answered at many stages of the work, so it was no single statement.
      expect(oldest.size).toBeGreaterThan(50)
      const heap = stderr.trim().split('\n').map(Number)
      expect(heap.length).toBeGreaterThan(2)
      expect(Math.max(...heap) - heap[0]).toBeLessThan(3)
    },
  )
})
