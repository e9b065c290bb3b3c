// Counts the statements that reach a real database.

import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { createApp } from '../support/app.ts'
import { counting } from '../support/counting.ts'
import { openDatabase, PROGRAMS } from '../support/databases.ts'
import { fixtures } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'

const { alice_all: alice, bob_all: bob } = fixtures.tokens

for (const engine of ['sqlite', 'postgres']) {
  describe.skipIf(lacks(...PROGRAMS[engine]))(engine, () => {
    let sent
    const summary = () => sent.map((sql) => `${sql.split(' ')[0]} ${/(?:from|update) "?(\w+)/.exec(sql)[1]}`)
    let database
    let made
    let spa

    beforeAll(async () => {
      database = await openDatabase(engine)
      await database.reset(engine)
      await sqlStore(database.db).migrate()
    })
    afterAll(() => database.close())
    beforeEach(async () => {
      const { db, sent: noted } = counting(database)
      sent = noted
      // Users are behind a handle of their own here, so they are not read in the credential's statement.
      made = createApp({ store: sqlStore(db), users: sqlUsers({ ...db }), scope: () => 'app' })
      spa = made.browser()
      await spa.logIn('dave@example.test', { password: 'dave-password' })
      await made.withToken(alice.plain)
      made.clock.advance('5m')
      sent.length = 0
    })

    test('a token request and a session request are two reads each, and the writes come behind', async () => {
      expect([(await made.withToken(alice.plain)).status, (await spa.post('/api/orders')).status]).toEqual([200, 200])
      expect(summary()).toEqual([
        'select personal_access_tokens',
        'select users',
        'select sanctum_sessions',
        'select users',
      ])
      await made.sanctum.close()
      expect(summary().slice(4).sort()).toEqual(['update personal_access_tokens', 'update sanctum_sessions'])
    })

    test('a guest and a malformed token cost no query', async () => {
      const guest = made.browser()
      for (const path of ['/sanctum/csrf-cookie', '/api/user', '/api/user']) await guest.get(path)
      await made.withToken('one|two')
      expect(sent).toEqual([])
    })

    test('a wrong secret costs one read, and never a write', async () => {
      await made.sanctum.close()
      sent.length = 0
      await made.withToken(`${bob.id}|wrong`)
      await made.sanctum.close()
      expect(summary()).toEqual(['select personal_access_tokens'])
    })

    test('100 simultaneous requests make one read of tokens and one of users', async () => {
      const answers = await Promise.all(
        Array.from({ length: 100 }, (_, n) => made.withToken((n % 2 ? bob : alice).plain)),
      )
      expect(answers.map(({ json }) => json.id)).toEqual(Array.from({ length: 100 }, (_, n) => (n % 2) + 1))
      expect(summary()).toEqual(['select personal_access_tokens', 'select users'])
    })
  })
}
