import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { fixtures, vectors } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'
import { createService, ID, PLACES, RECORDED, START } from './node-side.ts'
import { COOKIE, LOGIN, seal, sealCookie, serialize, wire } from './php-side.ts'

const MINUTE = 60_000

test('each of the 11 recorded sessions has a driver here', () => {
  const drivers = PLACES.map((place) => place.driver)
  expect(vectors.sessions.filter((session) => drivers.includes(session.driver))).toHaveLength(11)
})

for (const { name, driver, dump, needs, open } of PLACES) {
  describe.skipIf(lacks(...needs))(`sessions in ${name}`, () => {
    let place
    beforeAll(async () => {
      place = await open()
    })
    afterAll(() => place?.close())
    beforeEach(() => place.clear())

    /** Stores a recording byte for byte. */
    function restore({ session_id: id, stored }) {
      if (driver === 'redis') return place.admin.set(stored.key, stored.value, 'EX', stored.ttl)
      if (driver === 'file') return place.put(id, stored.contents)
      return place.put(id, Buffer.from(stored.payload, 'base64'), stored.last_activity * 1000)
    }

    describe.each(vectors.sessions.filter((session) => session.driver === driver))('recording $id', (session) => {
      const settings = {
        previousKeys: session.after_rotation?.previous_keys,
        cipher: session.cipher,
        encrypt: session.session_encrypt,
      }
      const cookie = wire(session)
      beforeEach(() => restore(session))

      test("authenticates, and writes with either of Laravel's CSRF headers", async () => {
        const service = createService(place, settings)
        expect(await service.user(cookie)).toMatchObject({ status: 200, json: { id: 1 }, cookies: [] })
        const xsrf = decodeURIComponent(wire(session, 'XSRF-TOKEN'))
        expect((await service.order({ 'x-xsrf-token': xsrf }, cookie)).status).toBe(200)
        expect((await service.order({ 'x-csrf-token': session.attributes._token }, cookie)).status).toBe(200)
        expect((await service.order({}, cookie)).status).toBe(419)
      })

      test('is refused under a wrong key', async () => {
        const service = createService(place, { ...settings, key: 'k'.repeat(32), previousKeys: [] })
        expect((await service.user(cookie)).status).toBe(401)
      })

      test('is refused once the password has changed', async () => {
        const service = createService(place, settings)
        service.alice.password = service.bob.password
        expect(await service.user(cookie)).toMatchObject({ status: 401, reason: 'session_expired' })
      })
    })

    test('a session lives until it has been idle for the lifetime', async () => {
      await place.put(ID, RECORDED.payload, START - 119 * MINUTE)
      const service = createService(place)
      expect((await service.user()).status).toBe(200)
      await service.settled()

      await place.put(ID, RECORDED.payload, START - 120 * MINUTE - 1000)
      expect(await service.user()).toMatchObject({ status: 401, reason: 'session_expired' })
      expect(service.pending).toHaveLength(1)
    })

    test("Laravel's logout counts at the next request", async () => {
      await place.put(ID, RECORDED.payload)
      const service = createService(place)
      expect((await service.user()).status).toBe(200)
      await place.remove(ID)
      expect((await service.user()).status).toBe(401)
      expect(service.errors).toEqual([])
    })

    test('binary and multibyte strings survive the way from the store', async () => {
      const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))
      await place.put(ID, serialize({ file: everyByte, note: '100% %41 密码 🔑', [LOGIN]: 2 }))
      expect((await createService(place).user()).json.id).toBe(2)
    })

    test('an encrypted session is read only as one', async () => {
      await place.put(ID, decodeURIComponent(seal(serialize(RECORDED.payload))))
      expect((await createService(place, { encrypt: true }).user()).status).toBe(200)
      expect((await createService(place).user()).status).toBe(401)
      await place.put(ID, RECORDED.payload)
      expect((await createService(place, { encrypt: true }).user()).status).toBe(401)
    })

    test('a session of more than 1 MiB is refused', async () => {
      const service = createService(place)
      await place.put(ID, serialize({ [LOGIN]: 1, draft: 'x'.repeat(700_000) }))
      expect((await service.user()).status).toBe(200)
      await place.put(ID, serialize({ [LOGIN]: 1, draft: 'x'.repeat(1024 * 1024) }))
      expect((await service.user()).status).toBe(401)
    })

    test('the CSRF route leaves the cookies of a live session of more than 1 MiB', async () => {
      const spa = createService(place, { login: true }).browser()
      const ask = () => spa.get('/sanctum/csrf-cookie', { cookie: `${COOKIE}=${sealCookie(ID)}` })
      const payload = serialize({ [LOGIN]: 1, draft: 'x'.repeat(1024 * 1024) })
      await place.put(ID, payload)
      expect(await ask()).toMatchObject({ status: 204, cookies: [] })
      await place.put(ID, payload, START - 121 * 60_000)
      expect((await ask()).cookies).toHaveLength(2)
    })

    test.each([`../${ID.slice(3)}`, `./${ID}`, ID.slice(1), `${ID}a`, `${ID}\n`, `${ID.slice(1)}:`, `${ID.slice(1)}é`])(
      'the id %j is refused, though something is stored under it',
      async (id) => {
        await place.put(id, RECORDED.payload)
        const service = createService(place)
        expect((await service.user(sealCookie(id))).status).toBe(401)
        expect(service.errors).toEqual([])
      },
    )

    test('a request keeps the session alive, and changes neither its payload nor another session', async () => {
      const other = 'b'.repeat(40)
      await place.put(ID, RECORDED.payload, START - 100 * MINUTE)
      await place.put(other, RECORDED.payload, START - 100 * MINUTE)
      const service = createService(place)
      await service.user()
      await service.settled()
      expect(await place.get(ID)).toEqual({ payload: Buffer.from(RECORDED.payload), time: START })
      expect((await place.get(other)).time).toBe(START - 100 * MINUTE)
    })

    describe('a write that comes late', () => {
      async function lateWrite() {
        await place.put(ID, RECORDED.payload, START - 100 * MINUTE)
        const { guards } = createService(place)
        return (await guards[0].find({ header: () => `${COOKIE}=${sealCookie(ID)}` }, START)).touch
      }

      test('does not bring back a session that was logged out', async () => {
        const touch = await lateWrite()
        await place.remove(ID)
        await touch()
        expect(await place.get(ID)).toBeUndefined()
      })

      test('undoes nothing that Laravel wrote meanwhile', async () => {
        const touch = await lateWrite()
        await place.put(ID, 'newer', START + 5 * MINUTE)
        await touch()
        expect(await place.get(ID)).toEqual({ payload: Buffer.from('newer'), time: START + 5 * MINUTE })
      })
    })

    if (driver === 'redis') {
      test('a key that never expires is not a session of Laravel', async () => {
        await place.put(ID, RECORDED.payload)
        await place.admin.persist(place.option.prefix + ID)
        expect((await createService(place).user()).status).toBe(401)
      })
    }

    if (dump) {
      test("the dump's logins and tokens work side by side, and its guest is refused", async () => {
        await place.database.reset(dump)
        const { db } = place.database
        const sessions = fixtures.sessions[dump]
        const options = { store: sqlStore(db), users: sqlUsers(db), start: sessions[0].last_activity * 1000 }
        const service = createService(place, {}, options)

        const seen = []
        for (const { cookies } of sessions) {
          const read = await service.user(cookies[COOKIE])
          const xsrf = decodeURIComponent(cookies['XSRF-TOKEN'])
          const write = await service.order({ 'x-xsrf-token': xsrf }, cookies[COOKIE])
          seen.push([read.json.name, read.status, write.status])
        }
        expect(seen).toEqual([
          ['Alice', 200, 200],
          ['Bob', 200, 200],
          [undefined, 401, 401],
        ])
        expect((await service.withToken(fixtures.tokens.alice_all.plain)).json.name).toBe('Alice')
        await service.sanctum.close()
        expect(service.errors).toEqual([])
      })

      test('the table may have another name', async () => {
        await place.put(ID, RECORDED.payload)
        await place.database.query('create table web_sessions as select * from sessions')
        await place.clear()
        const service = createService(place, { sessions: { ...place.option, table: 'web_sessions' } })
        expect((await service.user()).status).toBe(200)
      })
    }
  })
}
