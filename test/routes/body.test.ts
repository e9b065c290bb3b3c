import { expect, test } from 'vitest'
import { createApp, createPeople, PASSWORD } from '../support/app.ts'

const FIELDS = { email: 'alice@example.test', password: 'pässwörd +&', device_name: 'phone' }
const JSON_TEXT = JSON.stringify(FIELDS)
const FORM_TEXT = String(new URLSearchParams(FIELDS))
const JSON_TYPE = 'application/json'
const FORM_TYPE = 'application/x-www-form-urlencoded'

function multipart(fields) {
  const form = new FormData()
  for (const [name, value] of fields) form.append(name, value)
  return form
}

async function post(type, body) {
  const { users, alice } = createPeople()
  const { sanctum, browser } = createApp({ users })
  alice.password = await sanctum.hashPassword(FIELDS.password)
  return browser().post('/api/sanctum/token', body, { 'content-type': type })
}

test.each([
  ['JSON', JSON_TYPE, JSON_TEXT],
  ['JSON with a charset', 'Application/JSON; charset="UTF-8"', JSON_TEXT],
  ['JSON with a byte-order mark', JSON_TYPE, `\uFEFF${JSON_TEXT}`],
  ['UTF-16 with a byte-order mark', JSON_TYPE, Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le')],
  ['big-endian UTF-16', JSON_TYPE, Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le').swap16()],
  ['declared Latin-1', `${JSON_TYPE}; charset=iso-8859-1`, Buffer.from(JSON_TEXT, 'latin1')],
  ['a +json type', 'application/vnd.api+json', JSON_TEXT],
  ['a form', FORM_TYPE, FORM_TEXT],
  ['a form with a byte-order mark', `${FORM_TYPE};charset=utf-8`, `\uFEFF${FORM_TEXT}`],
  [
    'a form in declared Latin-1',
    `${FORM_TYPE};charset=iso-8859-1`,
    FORM_TEXT.replace('%C3%A4', '%E4').replace('%C3%B6', '%F6'),
  ],
  ['a form in UTF-8 that claims Latin-1, as Java clients do', `${FORM_TYPE};charset=iso-8859-1`, FORM_TEXT],
  ['multipart', undefined, multipart(Object.entries(FIELDS))],
])('reads %s', async (_, type, body) => {
  expect((await post(type, body)).status).toBe(200)
})

test.each([
  ['undeclared Latin-1', JSON_TYPE, Buffer.from(JSON_TEXT, 'latin1'), 400, 'not valid utf-8'],
  ['a form in undeclared Latin-1', FORM_TYPE, FORM_TEXT.replace('%C3%A4', '%E4'), 400, 'not valid utf-8'],
  ['an unknown charset', `${JSON_TYPE}; charset=klingon`, JSON_TEXT, 415, 'klingon'],
  ['plain text', 'text/plain', JSON_TEXT, 415, 'Content-Type'],
  ['broken JSON', JSON_TYPE, JSON_TEXT.slice(0, -1), 400, 'not valid JSON'],
  ['a JSON list', JSON_TYPE, '[]', 400, 'JSON object'],
  ['broken multipart', 'multipart/form-data; boundary=x', 'junk', 400, 'multipart'],
  [
    'a file for a password',
    undefined,
    multipart(Object.entries({ ...FIELDS, password: new Blob(['x']) })),
    422,
    'password',
  ],
  ['a body over 64 KiB', JSON_TYPE, JSON_TEXT.padEnd(65_537), 413, '64 KiB'],
  ['a password over 1,024 bytes', JSON_TYPE, { ...FIELDS, password: 'é'.repeat(513) }, 422, '1024 bytes'],
  ['fields under __proto__', JSON_TYPE, `{"__proto__":${JSON_TEXT}}`, 422, 'and 2 more errors'],
])('refuses %s, names the cause, and quotes no password', async (_, type, body, status, words) => {
  const answer = await post(type, body)
  expect([answer.status, answer.json.message]).toEqual([status, expect.stringContaining(words)])
  expect(answer.text).not.toContain('sswörd')
})

test.each([
  ['abilities[]', 'abilities[]'],
  ['abilities[0]', 'abilities[1]'],
])('a form lists abilities as %s and %s', async (first, second) => {
  const { sanctum, alice, browser } = createApp()
  const spa = browser()
  await spa.logIn()
  const fields = [
    ['token_name', ' ci '],
    [first, 'read'],
    [second, 'write'],
    ['expires_at', ''],
  ]
  for (const body of [new URLSearchParams(fields), multipart(fields)]) await spa.post('/api/tokens/create', body)
  const token = { name: 'ci', abilities: ['read', 'write'], expiresAt: null }
  expect(await sanctum.tokens(alice).list()).toMatchObject([token, token])
})

test('a body of 64 KiB is read, and one byte more is refused', async () => {
  const client = createApp().browser()
  const post = (size) =>
    client.post('/api/sanctum/token', JSON.stringify({ ...FIELDS, password: PASSWORD }).padEnd(size), {
      'content-type': 'application/json',
    })
  expect([(await post(65_536)).status, (await post(65_537)).status]).toEqual([200, 413])
})

/** A body that never ends, and counts what is taken of it. */
function endless(size) {
  const pull = (stream) => {
    body.taken += size
    stream.enqueue(new Uint8Array(size).fill(120))
  }
  const body = Object.assign(new ReadableStream({ pull }), { taken: 0 })
  return body
}

test.each(['/login', '/logout', '/api/tokens/create'])(
  'the search for the _token of a form to %s ends at 64 KiB too',
  async (path) => {
    const spa = createApp().browser()
    await spa.logIn()
    const body = endless(1024)
    const answer = await spa.post(path, body, { 'content-type': FORM_TYPE, 'x-xsrf-token': undefined })
    expect(answer.reason).toBe('body_too_large')
    expect(body.taken).toBeLessThan(70 * 1024)
  },
)

test('a body in chunks of one byte is read whole', async () => {
  const chunks = [...Buffer.from(JSON_TEXT.padStart(5000))].map((byte) => Uint8Array.of(byte))
  expect((await post(JSON_TYPE, ReadableStream.from(chunks))).status).toBe(200)
})
