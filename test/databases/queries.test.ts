// What a request costs, counted by PostgreSQL itself, and where its reads go.
import { createRequire } from 'node:module'
import { sqlStore } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'
import { statementsPerRequest } from './support/checks.ts'
import { HANDLES, namesOn, openHandle, sequelize, typeorm } from './support/handles.ts'
import { isMissing } from './support/places.ts'

const require = createRequire(import.meta.url)

async function open(name) {
  const handle = await openHandle('postgres', name)
  onTestFinished(handle.close)
  return handle
}

describe.skipIf(isMissing('postgres'))('on PostgreSQL', () => {
  const names = namesOn('postgres').filter((name) => !/PGlite| with /.test(name))

  test.each(names)('a request with a token or a session is one statement through %s, serverless too', async (name) => {
    // A larger pool may go on opening a connection after the statement that asked for it has been served by another.
    // What it then sends would be counted for a later request.
    const handle = await open((url) => HANDLES.postgres[name](url, 1))
    // The columns of a table are asked for again after a minute.
    vi.useFakeTimers({ toFake: ['Date'] })
    onTestFinished(() => vi.useRealTimers())
    await handle.query('create extension pg_stat_statements')
    async function statements() {
      const [{ calls }] = await handle.query(`select sum(calls)::int as calls from pg_stat_statements
        where dbid = (select oid from pg_database where datname = current_database()) and query not like '%pg_stat_st%'`)
      return calls
    }
    for (const serverless of [false, true]) {
      const options = { serverless, ...(name.includes('Neon') && { scope: () => 'app' }) }
      expect(await statementsPerRequest(handle, options, statements)).toEqual([1, 1])
    }
  })

  // The replica is an empty database, so any statement that reached it would fail.
  test.each([
    [
      "Drizzle's withReplicas",
      'Drizzle over pg',
      (primary, replica) => require('drizzle-orm/pg-core').withReplicas(primary.db, [replica.db]),
    ],
    [
      "Prisma's readReplicas",
      'Prisma',
      (primary, replica) =>
        primary.db.$extends(require('@prisma/extension-read-replicas').readReplicas({ replicas: [replica.db] })),
    ],
    [
      "TypeORM's replication",
      'TypeORM',
      async (primary, replica) => {
        const replication = { master: { url: primary.url }, slaves: [{ url: replica.url }], defaultMode: 'slave' }
        const { db, close } = await typeorm({ type: 'postgres', replication })
        onTestFinished(close)
        return db
      },
    ],
    [
      "Sequelize's replication",
      'Sequelize',
      (primary, replica) => {
        const at = ({ url }) => ({ database: url.split('/').at(-1) })
        const { db, close } = sequelize(primary.url, { replication: { write: at(primary), read: [at(replica)] } })
        onTestFinished(close)
        return db
      },
    ],
  ])('tokens are read from the primary under %s', async (_, name, combine) => {
    const [primary, replica] = [await open(name), await open(name)]
    await sqlStore(primary.db).migrate()
    const { sanctum, alice, withToken } = createApp({ store: sqlStore(await combine(primary, replica)) })
    expect((await withToken((await sanctum.createToken(alice, 'one')).plainTextToken)).status).toBe(200)
    await sanctum.close()
  })

  test("Neon's requests tell the fetch cache of Next.js to keep out", async () => {
    const { db } = await open('Neon')
    const { neonConfig } = await import('@neondatabase/serverless')
    const modes = new Set()
    neonConfig.fetchFunction = (url, init) => modes.add(init.cache) && fetch(url, init)
    onTestFinished(() => {
      neonConfig.fetchFunction = undefined
    })
    await sqlStore(db).pendingMigrations()
    expect([...modes]).toEqual(['no-store'])
  })
})
