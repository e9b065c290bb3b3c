import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createService, ID, RECORDED, sqlPlace } from './node-side.ts'
import { LOGIN, Raw, serialize } from './php-side.ts'

let place
let service
beforeAll(async () => {
  place = await sqlPlace('sqlite')
  // Every id is a user, so any misreading would show.
  const users = { find: (id) => ({ id, password: RECORDED.user.password }) }
  service = createService(place, {}, { users, routes: { mobileToken: false } })
})
afterAll(() => place.close())

/** The id of the user that this payload logs in, or null. */
async function userOf(payload) {
  await place.put(ID, payload)
  const { status, json } = await service.user()
  expect([200, 401]).toContain(status)
  return status === 200 ? json.id : null
}

const FORGED = `s:50:"${LOGIN}";i:2;`
const object = (name, count, members) => `O:${name.length}:"${name}":${count}:{${members}}`
const messages = object('Illuminate\\Support\\MessageBag', 1, 's:11:"\0*\0messages";a:1:{i:0;s:9:"Ungültig";}')

const PASSED_OVER = {
  'an error bag': object('Illuminate\\Support\\ViewErrorBag', 1, `s:7:"\0*\0bags";a:1:{s:7:"default";${messages}}`),
  'an ArrayObject': object('ArrayObject', 4, 'i:0;i:0;i:1;a:1:{i:0;i:7;}i:2;a:0:{}i:3;N;'),
  'a class that serialises itself': `C:4:"Cart":${FORGED.length + 2}:{}}${FORGED}}`,
  'an enum': 'E:15:"App\\Plan:Yearly";',
  references: 'a:2:{i:0;r:1;i:1;R:1;}',
  floats: 'a:5:{i:0;d:0.1;i:1;d:-INF;i:2;d:NAN;i:3;d:1.0E+25;i:4;d:-0;}',
  'a login inside an object': object('stdClass', 1, FORGED),
  'a login inside an array': `a:1:{${FORGED}}`,
  'a login inside a string': serialize(`";${FORGED}}`),
}

describe('a PHP-serialised session', () => {
  test.each(Object.entries(PASSED_OVER))('may hold %s, which logs no one in', async (_, text) => {
    const value = new Raw(text)
    expect(await userOf(serialize({ before: value, [LOGIN]: 1, after: value }))).toBe('1')
    expect(await userOf(serialize({ before: value }))).toBeNull()
  })

  test.each([
    ['is empty', ''],
    ['has text after its end', `a:1:{${FORGED}}x`],
    ['has fewer entries than it says', `a:9999999999:{${FORGED}}`],
    ['has more entries than it says', `a:1:{${FORGED}i:0;N;}`],
    ['counts characters for bytes', `a:2:{${FORGED}i:0;s:1:"é";}`],
    ['has a string longer than itself', `a:2:{${FORGED}i:0;s:9999999999:"";}`],
    ['has an array for a key', `a:2:{${FORGED}a:0:{}N;}`],
    ['has an unknown type', `a:2:{${FORGED}i:0;x:1;}`],
    ['is an object', object('stdClass', 1, FORGED)],
    ['is a string', serialize(`a:1:{${FORGED}}`)],
    ['has a reference for its user', `a:2:{i:0;i:2;s:50:"${LOGIN}";R:2;}`],
  ])('is refused if it %s', async (_, payload) => {
    expect(await userOf(`a:1:{${FORGED}}`)).toBe('2')
    expect(await userOf(payload)).toBeNull()
  })
})

describe.each([
  {
    form: 'PHP',
    write: serialize,
    withId: (digits) => serialize({ [LOGIN]: BigInt(digits) }),
    nested: (depth) => `a:2:{${FORGED}i:0;${'a:1:{i:0;'.repeat(depth)}N;${'}'.repeat(depth)}}`,
  },
  {
    form: 'JSON',
    write: JSON.stringify,
    withId: (digits) => `{"${LOGIN}":${digits}}`,
    nested: (depth) => `{"${LOGIN}":2,"deep":${'['.repeat(depth)}${']'.repeat(depth)}}`,
  },
])('a session in $form', ({ write, withId, nested }) => {
  test.each(['9007199254740993', '9223372036854775807'])('keeps the id %s whole', async (digits) => {
    expect(await userOf(withId(digits))).toBe(digits)
  })

  test.each(['01a291f6-a0a6-722a-aba3-1362ce9f3111', '007', 'zoë"\\'])('keeps the id %j as it is', async (id) => {
    expect(await userOf(write({ [LOGIN]: id }))).toBe(id)
  })

  test.each([[null], [true], [''], [1.5], [[1]], [{ id: 1 }]])('logs no one in with the id %j', async (id) => {
    expect(await userOf(write({ [LOGIN]: id }))).toBeNull()
  })

  test.each([[true], [0], [''], [[]]])('is refused with the password tie %j', async (tie) => {
    expect(await userOf(write({ [LOGIN]: 1, password_hash_web: tie }))).toBeNull()
  })

  test('may be 128 levels deep and no more', async () => {
    expect(await userOf(nested(127))).toBe('2')
    expect(await userOf(nested(128))).toBeNull()
    expect(await userOf(nested(50_000))).toBeNull()
  })

  test('inherits nothing from __proto__, and changes no prototype', async () => {
    const planted = { [LOGIN]: 2, polluted: true }
    expect(await userOf(write({ ['__proto__']: planted, constructor: { prototype: planted } }))).toBeNull()
    expect({}.polluted).toBeUndefined()
  })

  test('is refused when cut short at any point', async () => {
    const whole = Buffer.from(write({ [LOGIN]: 12, password_hash_web: RECORDED.user.password }))
    expect(await userOf(whole)).toBe('12')
    for (let length = 0; length < whole.length; length++) expect(await userOf(whole.subarray(0, length))).toBeNull()
  })

  test('logs in its own user and no other, whatever else it holds', async () => {
    const pieces = fc.constantFrom(FORGED, LOGIN, `"${LOGIN}":2`, ...'"\\{}[];:,é🔑\0')
    const text = fc.oneof(fc.string({ unit: pieces }), fc.string({ unit: 'grapheme' }))
    const value = fc.oneof(text, fc.jsonValue({ maxDepth: 3 }), fc.record({ [LOGIN]: fc.nat() }))
    const rest = fc.dictionary(
      text.filter((key) => key !== LOGIN),
      value,
    )
    const property = fc.asyncProperty(rest, fc.option(fc.nat(), { freq: 2 }), rest, async (before, id, after) => {
      const payload = write({ ...before, ...(id !== null && { [LOGIN]: id }), ...after })
      expect(await userOf(payload)).toBe(id === null ? null : String(id))
    })
    await fc.assert(property, { seed: 6, numRuns: 300 })
  })

  test("never gives an error or a login when it is a guest's and damaged", async () => {
    const whole = Buffer.from(write({ _token: 'token', old: { name: `";${FORGED}`, [LOGIN]: 2 }, list: [1.5, null] }))
    const bytes = fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.string({ unit: fc.constantFrom(...'asiOC:;{}"019') }))
    const property = fc.asyncProperty(fc.nat(whole.length), fc.nat(8), bytes, async (at, length, inserted) => {
      const damaged = Buffer.concat([whole.subarray(0, at), Buffer.from(inserted), whole.subarray(at + length)])
      expect(await userOf(damaged)).toBeNull()
    })
    await fc.assert(property, { seed: 6, numRuns: 500 })
  })
})
