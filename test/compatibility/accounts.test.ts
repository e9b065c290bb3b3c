// What release 0.3 stored for the jobs of an account opens whole.
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { statusOf } from '../accounts/shop.ts'
import { serviceFor } from '../laravel/configured.ts'
import { folderPlace } from '../laravel/node-side.ts'
import { lacks } from '../support/programs.ts'
import { openBridge, openShop } from './accounts.ts'
import { FOLDER, NEEDS, openStored, readFixture } from './stored.ts'

for (const [kind, programs] of Object.entries(NEEDS)) {
  describe.skipIf(lacks(...programs))(`on ${kind}`, () => {
    const { secrets, now, ...data } = readFixture('accounts-0.3', kind)
    let stored
    beforeAll(async () => {
      stored = await openStored(kind)
    })
    afterAll(() => stored?.close())

    test.each(['before', 'after'])(
      'a ticket, a challenge and both new sorts of session, %s migrate()',
      async (when) => {
        await stored.empty()
        await stored.load(data)
        if (when === 'after') await stored.open().migrate()
        const { sanctum, browser, clock, errors } = openShop(stored.open())
        expect(clock.now()).toBe(now)
        const [challenged, staff, unconfirmed] = ['challenged', 'staff', 'unconfirmed'].map((name) => {
          const spa = browser()
          for (const cookie of secrets[name]) spa.jar.set(...cookie)
          return spa
        })

        const redeem = () => sanctum.tickets('link').redeem(secrets.ticket)
        expect(await redeem()).toMatchObject({ user: { name: 'Alice' }, data: { to: "Alice's 部署 🔑" } })
        expect(await redeem()).toBeNull()

        expect(await statusOf(challenged)).toBe(401)
        const { status, cookies } = await challenged.post('/two-factor-challenge', { code: '700' })
        expect([status, await statusOf(challenged)]).toEqual([204, 200])
        expect(cookies).toContainEqual(expect.stringMatching(/^sanctum_session=.*Max-Age=\d{7}/))

        expect([(await staff.get('/who')).json, await statusOf(staff, '/secret')]).toEqual([['Alice', 'Bob'], 423])
        await staff.post('/back')
        expect([(await staff.get('/who')).json, await statusOf(staff, '/secret')]).toEqual([['Bob', null], 200])

        expect([await statusOf(unconfirmed), await statusOf(unconfirmed, '/secret')]).toEqual([200, 423])
        await sanctum.close()
        expect(errors).toEqual([])
      },
    )
  })
}

const read = (file) => JSON.parse(readFileSync(new URL(`accounts-0.3/${file}`, FOLDER), 'utf8'))

test('our attributes in a Laravel session still tell its start, its confirmation and its password', async () => {
  const { now, id, payload, cookies } = read('laravel-session.json')
  const place = folderPlace()
  onTestFinished(place.close)
  place.put(id, payload, now)
  const { visit, alice, errors } = openBridge(place, now)
  const visitor = visit(cookies)
  const isConfirmed = async () => (await visitor.get('/user/confirmed-password-status?seconds=60')).json.confirmed
  expect(await isConfirmed()).toBe(true)

  // As after a login in Laravel, which keeps the attributes under a new id.
  place.put(id, payload.replace(/(sanctum_ts_session_web";s:17:"\|)\w+/, `$1${'0'.repeat(16)}`), now)
  expect(await isConfirmed()).toBe(false)

  alice.password = alice.password.replace('eEVM', 'aaaa')
  expect((await visitor.get('/api/user')).status).toBe(401)
  expect(errors).toEqual([])
})

test("a snapshot of Laravel's settings is still obeyed", async () => {
  const { variables, snapshot } = read('laravel-snapshot.json')
  const shop = await serviceFor([variables, { snapshot }])
  expect([await shop.visit(), await shop.visit({ headers: { origin: 'https://shop.test' } })]).toEqual([401, 200])
})
