import { execFileSync } from 'node:child_process'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { emptyAttributes, readAttributes } from '../../src/laravel/codec/attributes.ts'
import { vectors } from '../support/fixtures.ts'
import { lacks } from '../support/programs.ts'
import { LOGIN, serialize } from './php-side.ts'

const CONFIRMED = 'auth.password_confirmed_at'
const read = (payload) => readAttributes(Buffer.from(payload))

const pieces = fc.constantFrom('s:6:"_token";', '"_token":', 'auth', 'r:1;', ...'"\\{}[];:,é🔑\0')
const text = fc.oneof(fc.string({ unit: pieces }), fc.string({ unit: 'grapheme' }))
const others = (value) =>
  fc.dictionary(
    text.filter((key) => key !== 'auth' && !/^\d+$/.test(key)),
    value,
  )
const scalar = fc.oneof(text, fc.integer(), fc.constant(null))
const asWritten = (value) => (typeof value === 'number' ? BigInt(value) : value)

describe.each([
  { form: 'php', write: serialize, binary: [fc.uint8Array().map((bytes) => Buffer.from(bytes))] },
  { form: 'json', write: (value) => Buffer.from(JSON.stringify(value)), binary: [] },
])('a session in $form', ({ form, write, binary }) => {
  const data = others(fc.oneof(text, fc.jsonValue({ maxDepth: 3 }), fc.record({ _token: text }), ...binary))

  test('comes out as if it had been written with the new value', () => {
    const old = fc.option(fc.oneof(scalar, fc.jsonValue({ maxDepth: 2 })), { nil: undefined })
    const property = fc.property(data, old, data, scalar, (before, _token, after, value) => {
      const session = { ...before, ...(_token !== undefined && { _token }), ...after }
      const changed = read(write(session)).with({ _token: asWritten(value) })
      expect(changed.payload).toEqual(write({ ...session, _token: value }))
      expect(changed.get('_token')).toBe(asWritten(value))
      expect(changed.serialization).toBe(form)
    })
    fc.assert(property, { seed: 15, numRuns: 200 })
  })

  test('takes a nested value, and keeps its neighbours', () => {
    const auth = fc.option(data, { nil: undefined })
    const property = fc.property(data, auth, data, scalar, scalar, (before, auth, after, first, second) => {
      const session = { ...before, ...(auth && { auth }), ...after }
      const changed = read(write(session))
        .with({ [CONFIRMED]: asWritten(first) })
        .with({ [CONFIRMED]: asWritten(second) })
      expect(changed.payload).toEqual(write({ ...session, auth: { ...auth, password_confirmed_at: second } }))
      expect(changed.get(CONFIRMED)).toBe(asWritten(second))
    })
    fc.assert(property, { seed: 15, numRuns: 150 })
  })

  test('takes an id above 2^53 whole', () => {
    const { payload } = emptyAttributes(form).with({ [LOGIN]: 9007199254740993n })
    expect(payload.toString()).toMatch(/:9007199254740993;?}$/)
  })

  test('takes a nested value into an empty array, and never in place of other data', () => {
    expect(read(write({ auth: [] })).with({ [CONFIRMED]: 1n }).payload).toEqual(
      write({ auth: { password_confirmed_at: 1 } }),
    )
    expect(() => read(write({ auth: 'a note' })).with({ [CONFIRMED]: 1n })).toThrow('other data')
  })

  test('that is damaged is either refused, or read and written with no error and no loss', () => {
    const recorded = vectors.sessions.filter((session) => session.serialization === form)
    const inserts = fc.oneof(
      fc.uint8Array({ maxLength: 3 }),
      fc.string({ unit: fc.constantFrom(...'asiNOCrR:;,{}[]"\\ 019'), maxLength: 5 }),
    )
    const edits = fc.array(fc.tuple(fc.nat(400), fc.nat(3), inserts), { minLength: 1, maxLength: 3 })
    const outcomes = { refused: 0, read: 0 }
    const property = fc.property(fc.constantFrom(...recorded), edits, (session, edits) => {
      let bytes = Buffer.from(session.payload)
      for (const [at, length, inserted] of edits) {
        bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + length)])
      }
      const attributes = readAttributes(bytes)
      outcomes[attributes ? 'read' : 'refused']++
      if (!attributes) return
      const changed = attributes.with({ added: 'é' })
      const kept = bytes.subarray(bytes.indexOf('{'), bytes.lastIndexOf('}'))
      expect(changed.payload.includes(kept)).toBe(true)
      expect([changed.get('added'), changed.get(LOGIN)]).toEqual(['é', attributes.get(LOGIN)])
    })
    fc.assert(property, { seed: 15, numRuns: 20_000 })
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100)
  })
})

test("JSON keeps PHP's spellings, which a parser would change", () => {
  const kept = String.raw`"url":"http:\/\/a","name":"\u00e9","price":1.0,"big":12345678901234567890,"2":[],"1":{}`
  expect(read(`{"_token":"old",${kept}}`).with({ _token: 'new' }).payload.toString()).toBe(`{"_token":"new",${kept}}`)
})

test('an object that may be shared is never copied', () => {
  const session = read('a:2:{s:4:"auth";a:1:{s:2:"by";O:8:"stdClass":0:{}}s:4:"same";r:3;}')
  expect(() => session.with({ [CONFIRMED]: 7n })).toThrow('objects in auth')
})

test.each(vectors.sessions)('recording $id takes its own values back unchanged', ({ payload, attributes }) => {
  const { _token, password_hash_web } = attributes
  const emptied = read(payload).with({ _token: null, [LOGIN]: null, password_hash_web: null })
  expect(emptied.with({ _token, [LOGIN]: 1n, password_hash_web }).payload.toString()).toBe(payload)
})

describe.skipIf(lacks('php'))('PHP itself', () => {
  const PRELUDE = `error_reporting(E_ALL & ~E_DEPRECATED);
    enum Plan { case Yearly; }
    class Box implements Serializable {
      public $inside;
      function serialize() { return serialize($this->inside); }
      function unserialize($text) { $this->inside = unserialize($text); }
    }`
  const php = (code, input = undefined) => execFileSync('php', ['-r', PRELUDE + code], { input })

  test.each([
    ['no auth', ''],
    ['an empty auth', "'auth' => [],"],
    ['other data in auth', "'auth' => ['by' => ['a', 'b']],"],
    ['a confirmation beside an object', "'auth' => ['password_confirmed_at' => 5, 'by' => $other],"],
    ['an array where the token belongs', "'_token' => [1, 2],"],
  ])('finds each reference where it was, in a session with %s', (_, start) => {
    const session = `$item = (object) ['n' => 1]; $other = (object) []; $count = 3; $box = new Box; $box->inside = $item;
      $session = [${start} 'item' => $item, 'same' => $item, 'box' => $box, 'a' => &$count, 'b' => &$count,
        'plan' => Plan::Yearly, 'next' => Plan::Yearly, 'other' => $other];`
    const changed = read(php(`${session} echo serialize($session);`)).with({ _token: 'new', [CONFIRMED]: 7n })
    const expected = php(`${session} $session['_token'] = 'new'; $session['auth']['password_confirmed_at'] = 7;
      echo serialize($session);`)
    expect(php('echo serialize(unserialize(stream_get_contents(STDIN)));', changed.payload).toString()).toBe(
      expected.toString(),
    )
  })
})
