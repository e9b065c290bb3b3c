// A login that passed no middleware of Laravel's, as Fortify's, has no record of the password.
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { createService, ID, PLACES, RECORDED, START, sqlPlace } from './node-side.ts'
import { LOGIN, serialize } from './php-side.ts'

const HASH = RECORDED.user.password
const CART = serialize({ [LOGIN]: 1, cart: Buffer.from([0, 37, 255, 200]) })

for (const { name, needs, open } of PLACES) {
  describe.skipIf(lacks(...needs))(`a login with no password record, in ${name}`, () => {
    let place
    beforeAll(async () => {
      place = await open()
    })
    afterAll(() => place?.close())
    beforeEach(async () => {
      await place.clear()
      await place.put(ID, CART)
    })

    test('gets one before the first answer, so that any process sees a change of password', async () => {
      expect((await createService(place).user()).status).toBe(200)
      const { payload, time } = await place.get(ID)
      expect(payload.includes(CART.subarray('a:2:'.length, -1))).toBe(true)
      expect(payload.toString()).toContain(`s:17:"password_hash_web";s:60:"${HASH}";`)
      expect(time).toBe(START)

      const restarted = createService(place)
      restarted.alice.password = restarted.bob.password
      expect((await restarted.user()).status).toBe(401)
      expect(restarted.errors).toEqual([])
    })

    /** Laravel acts after the session was read, and before the record is written. */
    function serviceAfter(meanwhile) {
      const service = createService(
        place,
        {},
        { users: { find: () => meanwhile().then(() => service.alice) }, routes: { mobileToken: false } },
      )
      return service
    }

    test('is not brought back if Laravel logs it out meanwhile', async () => {
      expect((await serviceAfter(async () => place.remove(ID)).user()).status).toBe(401)
      expect(await place.get(ID)).toBeUndefined()
    })

    test('keeps what Laravel writes meanwhile', async () => {
      const service = serviceAfter(async () => place.put(ID, serialize({ [LOGIN]: 1, cart: 'newer' })))
      expect((await service.user()).status).toBe(200)
      expect((await place.get(ID)).payload.toString()).toMatch(/"newer".*password_hash_web/)
    })
  })
}

describe('a login with no password record', () => {
  async function openTable() {
    const place = await sqlPlace('sqlite')
    onTestFinished(place.close)
    await place.put(ID, CART)
    return place
  }

  test('that cannot be written is reported, and still ends with the password in this process', async () => {
    const place = await openTable()
    place.database.db.exec('pragma query_only = on')
    const service = createService(place)
    expect((await service.user()).status).toBe(200)
    expect(String(service.errors)).toMatch(/no password record.*readonly/)
    service.alice.password = service.bob.password
    expect((await service.user()).status).toBe(401)
  })

  test('stays ended if a slow Laravel request writes it back with no record', async () => {
    const place = await openTable()
    const service = createService(place)
    await service.user()
    await place.put(ID, CART)
    service.alice.password = service.bob.password
    expect((await service.user()).status).toBe(401)
  })

  test("gets one through an app's wrapper around the guard, whose own check is kept", async () => {
    const place = await openTable()
    const [inner] = createService(place).guards
    let isOpen = true
    const guards = [{ ...inner, find: (request, now) => (isOpen ? inner.find(request, now) : null) }]
    const service = createService(place, {}, { guards })
    expect((await service.user()).status).toBe(200)
    await service.settled()
    expect((await place.get(ID)).payload.toString()).toContain(HASH)
    isOpen = false
    expect((await service.user()).status).toBe(401)
  })

  test("leaves a stale record of Laravel's to Laravel", async () => {
    const place = await openTable()
    await place.put(ID, RECORDED.payload)
    const service = createService(place)
    service.alice.password = service.bob.password
    expect((await service.user()).status).toBe(401)
    await service.settled()
    expect((await place.get(ID)).payload.toString()).toBe(RECORDED.payload)
  })
})
