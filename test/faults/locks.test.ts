// Locks, a full pool and silent connections, on real servers and with pools that have no timeouts of their own.
import { sqlStore } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { emptySqlStore, openApp, times } from '../stores/suites/setup.ts'
import { createApp, PASSWORD } from '../support/app.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { eventually, lacks } from '../support/programs.ts'
import { openPool, startProxy } from './proxy.ts'

const WAITING = {
  postgres: "select pid from pg_stat_activity where wait_event_type = 'Lock'",
  mysql: "select id from information_schema.processlist where info like '%delete /*%' and id <> connection_id()",
}
const UNAVAILABLE = { reason: 'store_unavailable' }

for (const engine of ['postgres', 'mysql']) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(engine, () => {
    let database
    beforeAll(async () => {
      database = await openDatabase(engine)
    })
    afterAll(() => database.close())

    const borrow = (pool) => (engine === 'mysql' ? pool.getConnection() : pool.connect())

    /** `sound` is an instance that waits long. `hasty` has its own pool, and gives up soon. */
    async function setUp({ size = 3, url = database.server.url, ...options } = {}) {
      const sound = openApp({ store: await emptySqlStore(database), storeTimeout: '1m', ...options })
      const pool = await openPool(engine, url, size)
      onTestFinished(() => pool.end())
      const hasty = createApp({ store: sqlStore(pool), storeTimeout: '250ms', now: sound.clock.now, ...options })
      // Its first call connects, and learns the tables.
      await eventually(() => hasty.sanctum.tokens(hasty.alice).list())
      return { ...sound, sound: sound.sanctum, hasty: hasty.sanctum, pool }
    }

    /** Opens a transaction that holds the token's row, and gives a function that ends it. */
    async function lock({ accessToken }) {
      const other = await borrow(database.db)
      await other.query('begin')
      await other.query(`update personal_access_tokens set name = 'held' where id = ${accessToken.id}`)
      let ended
      const end = () => (ended ??= other.query('rollback').then(() => other.release()))
      onTestFinished(end)
      return end
    }

    test('the last-use write passes over a locked row, and writes it once it is free', async () => {
      const { sound, alice, errors } = await setUp()
      const tokens = [await sound.createToken(alice, 'locked'), await sound.createToken(alice, 'free')]
      const written = async () =>
        (await database.query('select last_used_at from personal_access_tokens order by id')).map(
          (row) => row.last_used_at !== null,
        )
      const unlock = await lock(tokens[0])
      for (const { plainTextToken } of tokens) await sound.verifyToken(plainTextToken)
      await sound.close()
      expect([await written(), (await sound.health()).pendingWrites]).toEqual([[false, true], 1])
      expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching(/1 write unmade.*locked the row/)])
      await unlock()
      await sound.close()
      expect(await written()).toEqual([true, true])
    })

    test('writes that wait for a lock are stopped on the server, and give the pool back', async () => {
      const { sound, hasty, alice, pool } = await setUp()
      const token = await sound.createToken(alice, 'ci')
      await lock(token)
      await times(3, () => expect(hasty.tokens(alice).revoke(token.accessToken.id)).rejects.toMatchObject(UNAVAILABLE))
      await pool.query('select 1')
      await eventually(async () => expect(await database.query(WAITING[engine])).toEqual([]), 20)
    })

    test('connections that go silent are closed, so the pool recovers and can end', async () => {
      const proxy = await startProxy(database)
      onTestFinished(proxy.close)
      const { sound, hasty, alice, pool } = await setUp({ url: proxy.url, trackLastUsed: false })
      const { plainTextToken } = await sound.createToken(alice, 'ci')
      for (const connection of await times(3, () => borrow(pool))) connection.release()
      proxy.silence()
      await times(3, () => expect(hasty.tokens(alice).list()).rejects.toMatchObject(UNAVAILABLE))
      expect(await eventually(() => hasty.verifyToken(plainTextToken), 20)).not.toBeNull()
      await eventually(async () => expect((await hasty.health()).stalledCalls).toBe(0), 20)
    })

    test('a refresh that timed out on a lock is no theft, in any process and at any later time', async () => {
      const { sound, hasty, alice, clock, works } = await setUp()
      const pair = await sound.createTokenPair(alice, 'phone')
      const unlock = await lock(pair)
      await expect(hasty.refresh(pair.refreshToken)).rejects.toMatchObject(UNAVAILABLE)
      await unlock()
      await eventually(() => hasty.close().then(async () => expect((await hasty.health()).pendingWrites).toBe(0)))
      clock.advance('1h')
      expect(await works(await sound.refresh(pair.refreshToken))).toBe(true)
    })

    test('calls that timed out in the queue of a full pool count no guess, and leave no token', async () => {
      const { sound, hasty, alice, pool } = await setUp({ size: 1 })
      const login = (sanctum) => sanctum.attempt(alice.email, PASSWORD, { address: '192.0.2.1' })
      await eventually(() => login(hasty))
      const held = await borrow(pool)
      const calls = [
        times(6, () => login(hasty).catch(({ status }) => status)),
        hasty.createToken(alice, 'ci').catch(() => 503),
      ]
      expect((await Promise.all(calls)).flat()).toEqual(Array(7).fill(503))
      held.release()
      await eventually(async () => {
        expect(await hasty.health()).toMatchObject({ stalledCalls: 0, pendingWrites: 0 })
        expect(await database.query('select id from sanctum_throttles where hits > 0')).toEqual([])
        expect(await sound.tokens(alice).list()).toEqual([])
      }, 20)
    })

    test('no chain of rotations outruns revokeAll', async () => {
      const { sound, alice } = await setUp()
      for (let round = 0; round < 10; round++) {
        let token = await sound.createToken(alice, 'leaked')
        let revoking
        for (let turn = 0; token && turn < 500; turn++) {
          if (turn === 1)
            revoking = new Promise((resolve) => setTimeout(resolve, round)).then(() => sound.revokeAll(alice))
          token = await sound.tokens(alice).rotate(token.accessToken.id)
        }
        await revoking
        expect(await sound.tokens(alice).list()).toEqual([])
      }
    })
  })
}
