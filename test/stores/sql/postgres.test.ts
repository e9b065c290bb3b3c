import { PostgresDialect } from 'kysely'
import pg from 'pg'
import { sqlStore } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { openDatabase } from '../../support/databases.ts'
import { fixtures } from '../../support/fixtures.ts'
import { eventually, lacks } from '../../support/programs.ts'
import { startPgBouncer } from '../../support/servers.ts'
import { below, reaches } from '../../support/tier.ts'
import { everyStoreTests } from '../suites/every-store.ts'
import { emptySqlStore, openSqlApp, times } from '../suites/setup.ts'
import { everyEngineTests } from './suites/every-engine.ts'
import { kyselyTests } from './suites/kysely.ts'
import { processTests } from './suites/processes.ts'

const TOKEN = fixtures.tokens.alice_future.plain

describe.skipIf(lacks('postgres'))('PostgreSQL', () => {
  let postgres
  const database = () => postgres
  beforeAll(async () => {
    postgres = await openDatabase('postgres', { timezone: 'Pacific/Auckland' })
  })
  afterAll(() => postgres.close())

  function openPool(settings = {}) {
    const pool = new pg.Pool({ connectionString: postgres.server.url, ...settings })
    onTestFinished(() => pool.end())
    return pool
  }

  describe('pg', () => everyStoreTests(() => emptySqlStore(postgres), { sequences: 15 }))
  if (reaches('ci')) kyselyTests(database, () => new PostgresDialect({ pool: postgres.db }))
  everyEngineTests(database, 'postgres', ['postgres', 'postgres-uuid', 'postgres-ulid'])
  describe.skipIf(below('ci'))('two processes', () => processTests(database, () => postgres.server.url))

  describe.skipIf(lacks('pgbouncer'))('PgBouncer in transaction mode', () => {
    let bouncer
    let pool
    beforeAll(async () => {
      await postgres.reset()
      bouncer = await startPgBouncer(postgres.server)
      pool = new pg.Pool({ connectionString: bouncer.url })
    })
    afterAll(() => pool.end().then(bouncer.stop))

    everyStoreTests(() => emptySqlStore(postgres, pool))

    test('no request fails while the store finds out that prepared statements get lost', async () => {
      await postgres.reset('postgres')
      const { works } = openSqlApp(pool, { serverless: true })
      for (let round = 0; round < 5; round++) expect(await times(20, () => works(TOKEN))).not.toContain(false)
    })
  })

  test("the app's pool stays open, with its own settings and type parsers", async () => {
    await postgres.reset('postgres')
    const pool = openPool({ max: 1 })
    const probe = "select 1::int8 as n, '2030-01-01'::timestamp as t, array_agg(setting) as settings from pg_settings"
    // The first block of PL/pgSQL adds that language's own settings to the list.
    await pool.query('do $$ begin end $$')
    const before = (await pool.query(probe)).rows
    const { sanctum, store, works } = openSqlApp(pool)
    await store.migrate()
    expect(await works(TOKEN)).toBe(true)
    await sanctum.close()
    expect((await pool.query(probe)).rows).toEqual(before)
    expect(before[0]).toMatchObject({ n: '1', t: new Date(2030, 0, 1) })
  })

  test.skipIf(below('all')).each([
    ['parses bigint as BigInt', { getTypeParser: (oid) => (oid === 20 ? BigInt : pg.types.getTypeParser(oid)) }],
    ['parses nothing', { getTypeParser: () => String }],
  ])('the store suite passes on a pool that %s', async (_, types) => {
    await postgres.reset()
    const pool = openPool({ types, options: '-c datestyle=German' })
    for (const { run } of storeSuite(() => emptySqlStore(postgres, pool))) await run()
  })

  test.skipIf(below('all'))(
    'migrations that overlap leave one sequence, with its usual name, fifty times in a row',
    async () => {
      const pool = openPool()
      for (let round = 0; round < 50; round++) {
        await postgres.reset()
        await times(4, () => sqlStore(pool).migrate())
        const sequences = await postgres.query(
          "select sequencename as name from pg_sequences where schemaname = 'public'",
        )
        expect(sequences).toEqual([{ name: 'personal_access_tokens_id_seq' }])
      }
    },
  )

  test("missing tables do not spoil a transaction of the app's", async () => {
    await postgres.reset('postgres')
    const client = await openPool().connect()
    const { notes, sessions, families } = sqlStore(client)
    await client.query('begin')
    const results = [await notes.put('key', '', 2, 1), await sessions.findByIds(['id']), await families.find('id')]
    const { command } = await client.query('commit').finally(() => client.release())
    expect([...results, command]).toEqual([false, [], undefined, 'COMMIT'])
  })

  test('pruning spares a token whose expiry is put off after it was picked', async () => {
    await postgres.reset('postgres')
    const { sanctum, alice, clock, works } = openSqlApp(postgres.db)
    await postgres.query('delete from personal_access_tokens')
    const token = await sanctum.createToken(alice, 'ci', ['*'], { expiresIn: '1h' })
    clock.advance('2h')
    const editor = await postgres.db.connect()
    await editor.query("begin; update personal_access_tokens set expires_at = '2030-01-01 03:00:00'")
    const pruning = sanctum.pruneExpired({ hours: 0 })
    await eventually(async () =>
      expect(await postgres.query('select pid from pg_locks where not granted')).toHaveLength(1),
    )
    await editor.query('commit').finally(() => editor.release())
    expect([(await pruning).tokens, await works(token)]).toEqual([0, true])
  })

  test('an idle connection that the server drops does not end the process', async () => {
    await postgres.reset('postgres')
    const pool = openPool({ application_name: 'doomed' })
    const { works } = openSqlApp(pool)
    expect(await works(TOKEN)).toBe(true)
    await postgres.query("select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'doomed'")
    await eventually(() => expect(pool.totalCount).toBe(0))
    expect(await works(TOKEN)).toBe(true)
  })

  test('revoking all tokens does not deadlock with a write of their uses', async () => {
    await postgres.reset('postgres')
    const failures = []
    const { tokens } = sqlStore(openPool().on('release', (error) => error && failures.push(error.message)))
    const waiters = async (count) =>
      expect(await postgres.query('select pid from pg_locks where not granted')).toHaveLength(count)
    // The update moves row 1 to the end of the table, so a plain delete would lock 2, 3 and then 1.
    await tokens.touch(['1'], 1000)
    const blocker = await postgres.db.connect()
    await blocker.query('begin; select from personal_access_tokens where id = 3 for update')
    const revocation = tokens.deleteAll({ ownerType: 'App\\Models\\User', ownerId: '1' })
    await eventually(() => waiters(1))
    const write = tokens.touch(['1', '2'], 2000)
    await eventually(() => waiters(2))
    await blocker.query('commit').finally(() => blocker.release())
    expect(await Promise.all([revocation, write])).toEqual([12, undefined])
    expect(failures).toEqual([])
  })
})
