import fc from 'fast-check'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { vectors } from '../support/fixtures.ts'
import { createService, ID, RECORDED, sqlPlace } from './node-side.ts'
import { COOKIE, LOGIN, pack, seal, sealCookie, serialize, unpack, vector, wire } from './php-side.ts'

const GCM = vector('gcm-database-php')

let place
beforeAll(async () => {
  place = await sqlPlace('sqlite')
})
afterAll(() => place.close())
beforeEach(async () => {
  await place.clear()
  for (const session of [RECORDED, GCM]) await place.put(session.session_id, session.payload)
})

function flipBit(base64, at = 0) {
  const bytes = Buffer.from(base64, 'base64')
  bytes[at] ^= 1
  return bytes.toString('base64')
}

describe.each([RECORDED, GCM])('a cookie under $cipher', (session) => {
  const { cipher } = session
  const cookie = wire(session)
  const envelope = unpack(cookie)
  const statusOf = async (sent) => (await createService(place, { cipher }).user(sent)).status

  test('is made by these tests exactly as Laravel made it', () => {
    expect(sealCookie(session.session_id, { cipher, iv: envelope.iv })).toBe(cookie)
    expect(pack(envelope)).toBe(cookie)
  })

  test('is refused with any one character changed', async () => {
    const service = createService(place, { cipher })
    const text = decodeURIComponent(cookie)
    expect((await service.user(text)).status).toBe(200)
    for (let at = 0; at < text.length; at++) {
      const changed = text.slice(0, at) + String.fromCharCode(text.charCodeAt(at) ^ 1) + text.slice(at + 1)
      expect((await service.user(encodeURIComponent(changed))).status, `at ${at}`).toBe(401)
    }
  })

  test('is refused if it was made for another name', async () => {
    expect(await statusOf(sealCookie(session.session_id, { cipher, name: 'theme' }))).toBe(401)
    const renamed = createService(place, { cipher, cookieName: 'shop_session' })
    expect((await renamed.user('', { cookie: `shop_session=${cookie}` })).status).toBe(401)
    expect((await renamed.user(cookie)).reason).toBe('no_credentials')
  })

  test('is refused without its prefix, or unencrypted', async () => {
    expect(await statusOf(seal(session.session_id, { cipher }))).toBe(401)
    expect(await statusOf(session.session_id)).toBe(401)
  })

  test('is refused by an app with the other cipher', async () => {
    expect(await statusOf(wire(session === GCM ? RECORDED : GCM))).toBe(401)
  })

  test('never gives an error or a login, whatever is put in it', async () => {
    const service = createService(place, { cipher })
    const field = fc.oneof(fc.jsonValue(), fc.base64String(), fc.constantFrom(...Object.values(envelope)))
    const withField = fc
      .tuple(fc.constantFrom('iv', 'value', 'mac', 'tag', '__proto__'), field)
      .filter(([name, value]) => value !== envelope[name])
      .map(([name, value]) => Buffer.from(JSON.stringify({ ...envelope, [name]: value })).toString('base64'))
    const spliced = fc
      .tuple(fc.nat(300), fc.nat(20), fc.stringMatching(/^[\w%+/=]{0,4}$/))
      .map(([at, length, text]) => cookie.slice(0, at) + text + cookie.slice(at + length))
      .filter((text) => text !== cookie)
    const anyJson = fc.json().map((json) => Buffer.from(json).toString('base64'))
    const sealed = fc.string({ unit: 'binary' }).map((value) => sealCookie(value, { cipher }))
    const property = fc.asyncProperty(fc.oneof(withField, spliced, anyJson, sealed, fc.string()), async (sent) => {
      expect((await service.user(sent)).status).toBe(401)
    })
    await fc.assert(property, { seed: 6, numRuns: 500 })
    expect(service.errors).toEqual([])
  })
})

test.each([
  ['altered', (mac) => mac.slice(0, -1) + (mac.endsWith('0') ? '1' : '0')],
  ['shortened', (mac) => mac.slice(0, 32)],
  ['empty', () => ''],
])('a CBC cookie whose MAC alone is %s is refused', async (_, change) => {
  const envelope = unpack(wire(RECORDED))
  const service = createService(place)
  expect((await service.user(pack(envelope))).status).toBe(200)
  expect((await service.user(pack({ ...envelope, mac: change(envelope.mac) }))).status).toBe(401)
})

test('a GCM cookie whose tag alone is altered or cut short is refused', async () => {
  const envelope = unpack(wire(GCM))
  const cut = (length) => Buffer.from(envelope.tag, 'base64').subarray(0, length).toString('base64')
  const service = createService(place, { cipher: GCM.cipher })
  for (const tag of [flipBit(envelope.tag, 15), ...[0, 4, 8, 12, 15].map(cut)]) {
    expect((await service.user(pack({ ...envelope, tag }))).status).toBe(401)
  }
  expect((await service.user(pack({ ...envelope, tag: cut(16) }))).status).toBe(200)
})

test('a CBC cookie needs no tag field, which older versions of Laravel do not write', async () => {
  expect((await createService(place).user(pack({ ...unpack(wire(RECORDED)), tag: undefined }))).status).toBe(200)
})

test.each(['AES-128-CBC', 'aes-128-gcm'])('%s works, with a key that is not in base64', async (cipher) => {
  const settings = { cipher, key: 'sixteen-byte-key' }
  await place.put(ID, serialize({ [LOGIN]: 2 }))
  expect((await createService(place, settings).user(sealCookie(ID, settings))).json.id).toBe(2)
})

test('a previous key counts only while it is listed', async () => {
  const session = vector('cbc-previous-key')
  await place.put(session.session_id, session.payload)
  const statusWith = async (previousKeys) => (await createService(place, { previousKeys }).user(wire(session))).status
  expect(await statusWith(`${'k'.repeat(32)},${vectors.previous_key}`)).toBe(200)
  expect(await statusWith('')).toBe(401)
})

describe('two cookies of one name', () => {
  const other = 'b'.repeat(40)
  const answers = (first, second) =>
    Promise.all(
      [`${first}; ${COOKIE}=${second}`, `${second}; ${COOKIE}=${first}`].map(
        async (both) => (await createService(place).user(both)).status,
      ),
    )

  test("a broken, ended or guest's one does not hide the live one", async () => {
    expect(await answers('broken', sealCookie(ID))).toEqual([200, 200])
    expect(await answers(sealCookie(other), sealCookie(ID))).toEqual([200, 200])
    await place.put(other, serialize({ _token: 'guest' }))
    expect(await answers(sealCookie(other), sealCookie(ID))).toEqual([200, 200])
  })

  test('are refused if they belong to two users', async () => {
    await place.put(other, serialize({ [LOGIN]: 1 }))
    expect(await answers(sealCookie(other), sealCookie(ID))).toEqual([200, 200])
    await place.put(other, serialize({ [LOGIN]: 2 }))
    expect(await answers(sealCookie(other), sealCookie(ID))).toEqual([401, 401])
  })
})
