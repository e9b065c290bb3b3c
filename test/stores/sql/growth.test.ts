// What large tables and varied input cost, counted in statements and rows.
import { sqlStore } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { counting } from '../../support/counting.ts'
import { openDatabase, PROGRAMS } from '../../support/databases.ts'
import { lacks } from '../../support/programs.ts'
import { emptySqlStore, idsOf, openApp } from '../suites/setup.ts'

const NOW = Date.UTC(2030, 0, 1)
const key = (n) => String(n).padStart(64, '0')

for (const engine of ['sqlite', 'postgres', 'mysql']) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(engine, () => {
    let database
    beforeAll(async () => {
      database = await openDatabase(engine)
    })
    afterAll(() => database.close())

    async function setUp(options = {}) {
      await emptySqlStore(database)
      const { db, sent } = counting(database)
      return { ...openApp({ store: sqlStore(db), scope: () => 'app', storeTimeout: '1m', ...options }), sent }
    }

    const fill = (table, count, rowOf) =>
      database.query(`insert into ${table} values ${Array.from({ length: count }, (_, n) => `(${rowOf(n)})`)}`)
    const userType = engine === 'mysql' ? 'App\\\\Models\\\\User' : 'App\\Models\\User'
    const fillTokens = (count, expiresAt) =>
      fill(
        'personal_access_tokens (tokenable_type, tokenable_id, name, token, expires_at)',
        count,
        (n) => `'${userType}', 1, 'job', '${key(n)}', ${expiresAt}`,
      )
    const countOf = async (table) => Number((await database.query(`select count(*) as n from ${table}`))[0].n)

    test('the limit of a page makes no statement of its own', async () => {
      const { sanctum, alice, sent } = await setUp()
      await fillTokens(200, 'null')
      for (let limit = 1; limit < 200; limit += 3) {
        expect(await sanctum.tokens(alice).list({ limit })).toHaveLength(limit)
        await sanctum.sessions(alice).list({ limit })
      }
      const pages = new Set(sent.filter((text) => /order by/.test(text) && !/pg_attribute/.test(text)))
      expect(pages.size).toBe(engine === 'mysql' ? 6 : 2)
    })

    test.each([
      ['expired a minute ago', "'2029-12-31 23:59:00'", 2],
      ['live', 'null', 5002],
    ])('the cap holds without a read of 5,000 tokens that are %s', async (_, expiresAt, maxTokensPerOwner) => {
      const { sanctum, alice, clock, sent } = await setUp({ maxTokensPerOwner })
      await fillTokens(5000, expiresAt)
      await sanctum.createTokenPair(alice, 'phone')
      clock.advance('1h')
      await sanctum.createToken(alice, 'ci')
      expect(sent.filter((text) => /order by.*\bid\b/.test(text) && !/pg_attribute/.test(text))).toEqual([])
      sent.length = 0
      await expect(sanctum.createToken(alice, 'too many')).rejects.toThrow(`At most ${maxTokensPerOwner}`)
      expect(sent.length).toBeLessThan(expiresAt === 'null' ? 12 : 7)
    })

    test('revokeAll with an exception deletes thousands of tokens in a statement', async () => {
      const { sanctum, alice, bob, sent } = await setUp()
      await fillTokens(6000, 'null')
      const [kept] = [await sanctum.createToken(alice, 'kept'), await sanctum.createToken(bob, 'not hers')]
      expect(await sanctum.tokens(alice).revokeAll({ except: kept.accessToken.id })).toBe(6000)
      expect(sent.filter((text) => /\bdelete /.test(text)).length).toBeLessThan(6)
      expect(idsOf(await sanctum.tokens(alice).list())).toEqual([kept.accessToken.id])
      expect(await sanctum.tokens(alice).revokeAll({ except: 'no id' })).toBe(1)
      expect(await countOf('personal_access_tokens')).toBe(1)
    })

    test('a sweep looks at one batch, and the next goes on from there', async () => {
      const store = await emptySqlStore(database)
      await fill('sanctum_notes', 1500, (n) => `'${key(n)}', '', ${n < 1000 ? NOW + 1 : NOW}`)
      const counts = []
      for (const _ of [1, 2]) {
        for (let n = 0; n < 200; n++) await store.notes.put(key(0), '', NOW + 1, NOW)
        counts.push(await countOf('sanctum_notes'))
      }
      expect(counts).toEqual([1500, 1000])
    })

    test('revokeAllSessions has a deadline for each batch', async () => {
      const store = await emptySqlStore(database)
      await fill('sanctum_sessions', 2500, (n) => `'${key(n)}', 'user', '1', '', 0, null, null, 0, 0, 1, 1`)
      let batches = 0
      expect([await store.sessions.clear(() => batches++), batches]).toEqual([2500, 3])
    })

    test('a throttle tells its count and its end, however large they are', async () => {
      const { store, sent } = await setUp()
      for (const [n, [count, window]] of [
        [1, 60_000],
        [2 ** 20, 60_000],
        [1, 2 ** 33],
      ].entries()) {
        expect(await store.throttles.hitMany(key(n), count, window, NOW)).toEqual({
          hits: count,
          resetsAt: NOW + window,
        })
        expect(await store.throttles.hit(key(n), 5, NOW + 7)).toEqual({ hits: count + 1, resetsAt: NOW + window })
      }
      sent.length = 0
      await store.throttles.hit(key(0), 5, NOW)
      expect(sent.filter((text) => !/information_schema|to_regclass|sqlite_master/.test(text))).toHaveLength(1)
    })

    if (engine !== 'postgres') return
    test('pruning beside live families reads no more for each row when there are five times as many', async () => {
      const client = await database.db.connect()
      async function readsOf(count) {
        await emptySqlStore(database)
        await fillTokens(count, "'2020-01-01'")
        await database.query(`insert into sanctum_families
          select token, 'personal_access_tokens', id, token, token, null, 0, 9e12 from personal_access_tokens where id % 2 = 0`)
        await database.query('vacuum analyze')
        const READS = `select sum(seq_tup_read + coalesce(idx_tup_fetch, 0))::int as n from pg_stat_xact_user_tables`
        await client.query('begin')
        const before = (await client.query(READS)).rows[0].n
        const pruned = await openApp({ store: sqlStore(client) }).sanctum.pruneExpired()
        const reads = (await client.query(READS)).rows[0].n - before
        await client.query('commit')
        expect(pruned).toMatchObject({ tokens: count / 2, families: 0 })
        return reads / count
      }
      const [few, many] = await readsOf(6000)
        .then(async (first) => [first, await readsOf(30_000)])
        .finally(() => client.release())
      expect(many).toBeLessThan(few * 1.25)
    })
  })
}
