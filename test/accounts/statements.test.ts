// Across a network, each statement of a login costs more than its hash.
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { counting } from '../support/counting.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'
import { createShop } from './shop.ts'

const DAVE = ['dave@example.test', { password: 'dave-password' }]
const ADVISED = { accountThrottle: { limit: 3 }, addressThrottle: true }

for (const engine of ['sqlite', 'postgres', 'mysql']) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(engine, () => {
    let database
    beforeAll(async () => {
      database = await openDatabase(engine)
      await database.reset(engine)
      await sqlStore(database.db).migrate()
    })
    afterAll(() => database.close())

    function start(passwords) {
      const { db, sent } = counting(database)
      return { sent, ...createShop({ store: sqlStore(db), users: sqlUsers(db), scope: () => 'app', passwords }) }
    }

    test.each([
      [{}, 7],
      [ADVISED, 10],
    ])('a login with %j sends at most %i statements, from a new browser and a known one', async (passwords, most) => {
      const { sent, loggedIn, browser } = start(passwords)
      const known = await loggedIn(...DAVE)
      await known.post('/logout')
      for (const spa of [browser(), known]) {
        sent.length = 0
        expect((await spa.logIn(...DAVE)).status).toBe(204)
        expect(sent.length, sent.join('\n')).toBeLessThanOrEqual(most)
      }
    })

    test('counters that share a statement count as they do alone', async () => {
      const { browser, clock } = start({ ...ADVISED, throttle: { limit: 2 } })
      clock.advance('1d')
      const statuses = []
      const tries = [
        [1, 'a'],
        [1, DAVE[1].password],
        [1, 'b'],
        [1, 'c'],
        [1, 'd'],
        [1, 'e'],
        [2, 'f'],
      ]
      for (const [n, password] of tries)
        statuses.push((await browser({ address: `198.51.100.${n}` }).logIn(DAVE[0], { password })).status)
      // A right password clears the address's count at this account, and not the account's own.
      expect(statuses).toEqual([422, 204, 422, 422, 429, 429, 429])
    })

    test('a user who has no password gets one', async () => {
      const { sanctum } = start({})
      await database.query('create table people (id integer primary key, email varchar(64), password varchar(255))')
      await database.query("insert into people values (1, 'new@example.test', null)")
      const people = createShop({
        store: sqlStore(database.db),
        users: sqlUsers(database.db, { table: 'people' }),
      }).sanctum
      await people.resetPassword({ id: 1 }, 'first')
      const [{ password }] = await database.query('select password from people')
      expect(await sanctum.verifyPassword('first', password)).toBe(true)
    })
  })
}
