// Whatever comes in: never a 500, and never a wrong yes. The seed is fixed, so a failure repeats.
import fc from 'fast-check'
import { actingAs } from 'sanctum-ts/testing'
import { beforeAll, expect, test } from 'vitest'
import { createApp, PASSWORD } from '../support/app.ts'

fc.configureGlobal({ seed: 20_300_101, numRuns: 500 })

const headerCharacter = fc
  .oneof(fc.integer({ min: 32, max: 126 }), fc.integer({ min: 128, max: 255 }))
  .map(String.fromCharCode)
const noise = fc.string({ unit: headerCharacter, maxLength: 8 })
/** Text made of the grammar's own pieces, which gets much further into a parser than noise does. */
const madeOf = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 8, arbitrary: fc.constantFrom(...pieces) }, noise), { maxLength: 7 })
    .map((parts) => parts.join(''))
const edited = (text) =>
  fc
    .tuple(fc.nat(text.length), fc.nat(2), fc.string({ unit: headerCharacter, maxLength: 2 }))
    .map(([at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut))

const made = createApp({
  stateful: ['https://app.test', '*.wild.test', 'localhost:3000'],
  trustProxy: 1,
  debug: true,
  broadcasting: { key: 'key', secret: 'secret', encryptionKey: Buffer.alloc(32).toString('base64') },
  routes: { broadcasting: true, refresh: true },
  passwords: { throttle: { limit: 1e9 } },
})
const { sanctum, alice, browser } = made
const spa = browser()
let session
let cookie

beforeAll(async () => {
  sanctum.channel('orders.{id}', (user, { id }) => id === String(user.id))
  await spa.logIn()
  session = spa.jar.get('sanctum_session')
  cookie = `sanctum_session=${session}`
})

/** `ask` gives an answer, and `deserves` says whether that input may be let in. Both outcomes must occur. */
async function holds(arbitrary, ask, deserves) {
  const outcomes = new Set()
  const property = async (input) => {
    const { status, reason } = await ask(input)
    expect(status).toBeLessThan(500)
    if (status < 300) expect(deserves(input)).toBe(true)
    else expect(reason).toBeTypeOf('string')
    outcomes.add(status < 300)
  }
  await fc.assert(fc.asyncProperty(arbitrary, property))
  expect(outcomes.size).toBe(2)
}

test('Authorization', async () => {
  const { plainTextToken, accessToken } = await sanctum.createToken(alice, 'ci')
  const secret = plainTextToken.split('|')[1]
  await holds(
    fc.oneof(
      madeOf('Bearer ', 'bearer', ' ', ',', '|', '1', '0', '%7C', '"', secret, plainTextToken, 'Basic '),
      edited(`Bearer ${plainTextToken}`),
    ),
    (authorization) => browser({ origin: '' }).get('/api/user', { authorization }),
    (header) =>
      new RegExp(`(^|,)\\s*(bearer +)+(0*${accessToken.id}\\|)?${secret}\\s*(,|$)`, 'i').test(header) &&
      header.includes(secret),
  )
})

test('cookies', () =>
  holds(
    fc.oneof(
      madeOf('sanctum_session', '=', '; ', ';', '"', '%', 's.', 'g.', session, cookie, '__proto__'),
      edited(cookie),
    ),
    (header) => browser().get('/api/user', { cookie: header }),
    (header) => new RegExp(`(^|;)\\s*sanctum_session\\s*=\\s*${session}\\s*(;|$)`).test(header),
  ))

test('CSRF tokens', () =>
  holds(
    edited(spa.jar.get('XSRF-TOKEN')),
    (token) => browser().post('/api/orders', undefined, { cookie, 'x-xsrf-token': token }),
    (token) => token.trim() === spa.jar.get('XSRF-TOKEN'),
  ))

test.each(['origin', 'referer'])('%s', (name) =>
  holds(
    fc.oneof(
      madeOf(
        'https://',
        'http://',
        'app.test',
        '.wild.test',
        'evil.test',
        '.',
        '@',
        ':',
        '443',
        '/',
        '\\',
        '#',
        '?',
        '[',
        '%2e',
        'null',
      ),
      edited('https://app.test'),
      edited('https://a.wild.test/x'),
    ),
    (value) => browser({ origin: '' }).get('/api/user', { cookie, [name]: value }),
    (value) => /^https:\/\/app\.test$|^https?:\/\/[^/]*\.wild\.test$/.test(new URL(value).origin),
  ),
)

test('forwarded headers and hosts', () => {
  const value = madeOf('1.2.3.4', '::', 'ffff', ':', '[', ']', '%', 'eth0', ',', ' ', '80', 'https', '.')
  return holds(
    fc.record({ address: value, protocol: value, host: value, password: fc.constantFrom(PASSWORD, 'nope') }),
    ({ address, protocol, host, password }) =>
      browser().post(
        '/api/sanctum/token',
        { email: alice.email, password, device_name: 'x' },
        { 'x-forwarded-for': address, 'x-forwarded-proto': protocol, 'x-forwarded-host': host },
      ),
    ({ password }) => password === PASSWORD,
  )
})

test('channel names and socket ids', () => {
  const headers = actingAs(sanctum, alice)
  return holds(
    fc.record({
      channel_name: fc.oneof(
        madeOf('private-', 'presence-', 'encrypted-', 'orders', '.', '1', '2', ':', '\n', '{id}'),
        edited('private-orders.1'),
      ),
      socket_id: fc.oneof(fc.constant('1.2'), edited('1.2'), fc.jsonValue()),
    }),
    (body) => browser().post('/api/broadcasting/auth', { ...body }, headers),
    (body) =>
      /^(private|presence|private-encrypted)-orders\.1$/.test(body.channel_name) && /^\d+\.\d+$/.test(body.socket_id),
  )
})

test('login fields of any JSON type', () => {
  const field = (right) =>
    fc.oneof(fc.constant(right), fc.constant([right]), edited(right), fc.jsonValue(), fc.string({ unit: 'binary' }))
  return holds(
    fc.record({ email: field(alice.email), password: field(PASSWORD), remember: fc.jsonValue() }),
    (body) => browser().post('/login', { ...body }, { 'sec-fetch-site': 'same-origin' }),
    ({ email, password }) => email.trim().toLowerCase() === alice.email && password === PASSWORD,
  )
})

test('token fields of any JSON type', () =>
  holds(
    fc.record(
      {
        token_name: fc.oneof(fc.constant('ci'), fc.jsonValue()),
        abilities: fc.oneof(fc.array(fc.string({ unit: 'binary' })), fc.jsonValue()),
        expires_at: fc.oneof(edited('2031-12-31T23:59:59+08:00'), fc.jsonValue()),
      },
      { requiredKeys: ['token_name'] },
    ),
    (body) => spa.post('/api/tokens/create', { ...body }),
    ({ token_name, expires_at }) =>
      typeof token_name === 'string' && (!expires_at?.trim() || Date.parse(expires_at.trim()) > made.clock.now()),
  ))

test('raw bodies and content types', () => {
  const form = `email=${alice.email}&password=${PASSWORD}&device_name=x`
  const json = JSON.stringify(Object.fromEntries(new URLSearchParams(form)))
  const types = ['application/json', 'application/x-www-form-urlencoded', 'multipart/form-data; boundary=x']
  return holds(
    fc.record({
      type: fc.oneof(fc.constantFrom(...types), madeOf(...types, ';', ' charset=', 'utf-16', 'latin1', '"')),
      body: fc.oneof(
        edited(form),
        edited(json),
        madeOf('--x', '\r\n', 'Content-Disposition: form-data; name="email"', '%ff', '[]', '__proto__', '=', '&'),
        fc.uint8Array(),
      ),
    }),
    ({ type, body }) => browser().post('/api/sanctum/token', Buffer.from(body), { 'content-type': type }),
    ({ body }) => new RegExp(`password(=|"\\s*:\\s*")${PASSWORD}[&"]`).test(body),
  )
})

test('an altered refresh token is refused, and ends nothing', async () => {
  const { refreshToken } = await sanctum.createTokenPair(alice, 'phone')
  made.clock.advance('1m')
  const altered = edited(refreshToken).filter((token) => !token.includes(refreshToken))
  await fc.assert(fc.asyncProperty(altered, async (token) => (await sanctum.refresh(token)) === null))
  expect(await sanctum.refresh(refreshToken)).not.toBeNull()
})

test('durations mean what they say, or throw', async () => {
  const UNITS = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 }
  const property = async (expiresIn) => {
    const created = await sanctum.createToken(alice, 'ci', [], { expiresIn }).catch((error) => error)
    if (created instanceof Error) return void expect(created.message).toContain('expiresIn')
    const length = Number.parseFloat(expiresIn) * UNITS[expiresIn.replace(/^[\d.]+/, '')]
    expect(Math.abs(created.accessToken.expiresAt - made.clock.now() - length)).toBeLessThan(1000)
  }
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(madeOf('1', '30', '0', '.', '-', 'e', ' ', ...Object.keys(UNITS)), edited('90m'), fc.nat()),
      property,
    ),
  )
})
