import bcryptjs from 'bcryptjs'
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { createApp, createPeople, HASH, PASSWORD } from '../support/app.ts'
import { vectors } from '../support/fixtures.ts'

const compared = vi.hoisted(() => [])
vi.mock('@node-rs/bcrypt', async (original) => {
  const real = await original()
  return { ...real, compare: (password, hash) => compared.push(hash) && real.compare(password, hash) }
})
beforeAll(() => createApp().sanctum.hashPassword('loads the library'))
afterEach(() => compared.splice(0))

const wrong = (email = 'alice@example.test') => ({ email, password: 'nope', device_name: 'phone' })
const tryWrong = (client, email?, headers?) => client.post('/api/sanctum/token', wrong(email), headers)

describe('hashes', () => {
  test.each(vectors.password_hashes)('agrees with PHP on $driver, $bytes bytes', async ({ hash, checks }) => {
    const { sanctum } = createApp()
    for (const { candidate, matches } of checks) expect(await sanctum.verifyPassword(candidate, hash)).toBe(matches)
  })

  test('new hashes are $2y$, and another implementation reads them', async () => {
    const hash = await createApp().sanctum.hashPassword(' pässwörd ')
    expect(hash).toMatch(/^\$2y\$04\$/)
    expect(bcryptjs.compareSync(' pässwörd ', hash)).toBe(true)
  })

  test.each([null, '', 'password', '$2y$04$short', '$argon2id$broken'])(
    'the stored value %j matches nothing',
    async (hash) => {
      expect(await createApp().sanctum.verifyPassword('password', hash)).toBe(false)
    },
  )

  test.each(['', 'a\0b', 'x'.repeat(1025)])(
    'refuses to hash a password that would be cut or is empty',
    async (password) => {
      await expect(createApp().sanctum.hashPassword(password)).rejects.toMatchObject({ reason: 'invalid_input' })
    },
  )

  test('an unknown e-mail costs a hash of the configured cost, as a wrong password does', async () => {
    expect(await createApp({ passwords: { cost: 5 } }).sanctum.attempt('nobody@example.test', 'x')).toBeNull()
    expect(compared).toEqual([expect.stringMatching(/^\$2y\$05\$.{53}$/)])
    expect(await bcryptjs.compare('x', compared[0])).toBe(false)
  })

  test.each([
    [{ cost: 5 }, '$2y$05$'],
    [{ cost: 5, rehash: false }, '$2y$04$'],
  ])('with %j a login leaves the hash at %s, and the session works', async (passwords, prefix) => {
    const { users, alice } = createPeople()
    const updatePassword = (_, password, old) => old === HASH && Object.assign(alice, { password })
    const spa = createApp({ users: { ...users, updatePassword }, passwords }).browser()
    await spa.logIn()
    expect(alice.password.slice(0, 7)).toBe(prefix)
    expect((await spa.get('/api/user')).status).toBe(200)
  })

  test.each([
    ['$2b$', {}, '$2b$05$'],
    ['$2a$', {}, '$2a$05$'],
    ['$2y$', { bcryptPrefix: '$2b$' }, '$2y$05$'],
    ['{bcrypt}$2a$', {}, '{bcrypt}$2a$05$'],
    ['bcrypt$$2b$', {}, 'bcrypt$$2b$05$'],
    ['$2x$', { bcryptPrefix: '$2b$' }, '$2b$05$'],
    ['legacy', { bcryptPrefix: '$2b$', verifyLegacy: () => true }, '$2b$05$'],
  ])('a rehash of %s with %j starts with %s, for the code that wrote it', async (found, passwords, start) => {
    const { users, alice } = createPeople()
    alice.password = found + HASH.slice(4)
    const updatePassword = (_, password) => Object.assign(alice, { password })
    const { sanctum } = createApp({ users: { ...users, updatePassword }, passwords: { cost: 5, ...passwords } })
    expect(await sanctum.attempt(alice.email, PASSWORD)).not.toBeNull()
    expect(alice.password.slice(0, -53)).toBe(start)
    expect(bcryptjs.compareSync(PASSWORD, alice.password.slice(-60))).toBe(true)
  })

  test('the app chooses the prefix of new hashes', async () => {
    const { sanctum } = createApp({ passwords: { bcryptPrefix: '$2b$' } })
    expect(await sanctum.hashPassword(PASSWORD)).toMatch(/^\$2b\$04\$.{53}$/)
    expect(() => createApp({ passwords: { bcryptPrefix: '$2x$' } })).toThrow('passwords.bcryptPrefix')
  })

  test('verifyPassword takes a hash as bytes, as a login does', async () => {
    expect(await createApp().sanctum.verifyPassword(PASSWORD, Buffer.from(HASH))).toBe(true)
  })

  test('verifyPassword asks verifyLegacy, as a login does', async () => {
    const { sanctum } = createApp({ passwords: { verifyLegacy: (password, hash) => hash === `old:${password}` } })
    expect(await sanctum.verifyPassword('right', 'old:right')).toBe(true)
    expect(await sanctum.verifyPassword('wrong', 'old:right')).toBe(false)
  })

  test('a verifyLegacy that reads the user is not asked without one, and the app is told', async () => {
    const { sanctum, errors } = createApp({ passwords: { verifyLegacy: (_, hash, user) => hash !== user.salt } })
    expect(await sanctum.verifyPassword('any', 'old:right')).toBe(false)
    expect(errors).toMatchObject([{ message: expect.stringContaining('third argument') }])
  })

  test('verifyPassword hands its user to verifyLegacy', async () => {
    const verifyLegacy = (password, hash, user) => hash === user.name + password
    const { sanctum, alice } = createApp({ passwords: { verifyLegacy } })
    expect(await sanctum.verifyPassword('right', 'Aliceright', alice)).toBe(true)
  })

  test('where stored hashes have another cost, an unknown e-mail costs that, and matches nothing', async () => {
    const { sanctum } = createApp({ passwords: { cost: 6 } })
    await sanctum.attempt('alice@example.test', 'nope')
    expect(await sanctum.attempt('nobody@example.test', 'password')).toBeNull()
    expect(compared.map((hash) => hash.slice(0, 7))).toEqual(['$2y$04$', '$2y$04$'])
  })

  test('a provider whose find leaves out the hash is told so, since no session could last', async () => {
    const { users } = createPeople()
    const { app, browser } = createApp({ users: { ...users, find: (id) => ({ id }) } })
    app.onError((error, c) => c.text(error.message, 500))
    expect((await browser().logIn()).text).toContain('password hash')
  })

  test('e-mail addresses are trimmed and match in any case, and passwords are never altered', async () => {
    const { sanctum } = createApp()
    expect((await sanctum.attempt(' ALICE@Example.test ', 'password')).name).toBe('Alice')
    expect(await sanctum.attempt('alice@example.test', 'password ')).toBeNull()
  })
})

describe('the throttle', () => {
  test('fifty wrong passwords at once get five guesses', async () => {
    const client = createApp().browser()
    const answers = await Promise.all(Array.from({ length: 50 }, () => tryWrong(client)))
    expect(answers.filter(({ status }) => status === 429)).toHaveLength(45)
    expect(compared).toHaveLength(5)
  })

  test('it is one count for both routes, ends with its window, and is cleared by a success', async () => {
    const { browser, clock } = createApp()
    const spa = browser()
    for (let n = 0; n < 5; n++) await tryWrong(spa)
    clock.advance('20s')
    expect((await spa.logIn()).headers.get('retry-after')).toBe('40')
    clock.advance('40s')
    for (let n = 0; n < 4; n++) await tryWrong(spa)
    for (const _ of [1, 2]) expect((await spa.logIn()).status).toBe(204)
  })

  test('attempt() throws when throttled', async () => {
    const { sanctum } = createApp()
    for (let n = 0; n < 5; n++) await sanctum.attempt('alice@example.test', 'nope')
    await expect(sanctum.attempt('alice@example.test', 'password')).rejects.toMatchObject({
      reason: 'throttled',
      retryAfter: 60,
    })
  })

  test.each([
    ['203.0.113.1', '203.0.113.2', 422],
    ['203.0.113.1', '::ffff:203.0.113.1', 429],
    ['2001:db8:1:100::1', '2001:DB8:1:1ff:aaaa::2', 429],
    ['2001:db8:1:100::1', '2001:db8:1:200::1', 422],
  ])('after five failures from %s, %s gets %i', async (first, second, status) => {
    const { browser } = createApp()
    for (let n = 0; n < 5; n++) await tryWrong(browser({ address: first }))
    expect((await tryWrong(browser({ address: second }))).status).toBe(status)
  })

  test("logging in to a look-alike address does not clear another's count", async () => {
    const { rows, browser } = createApp()
    rows[1].email = 'álice@example.test'
    const client = browser()
    for (let n = 0; n < 5; n++) {
      await tryWrong(client)
      await client.logIn('álice@example.test')
    }
    expect((await tryWrong(client)).status).toBe(429)
  })

  test('spellings that a collation takes for one address share a count', async () => {
    const client = createApp().browser()
    for (const name of ['alice', 'ALICE', 'álice', 'ａlice', 'al\u200bice'])
      await tryWrong(client, `${name}@example.test`)
    expect((await tryWrong(client)).status).toBe(429)
  })

  test.each([
    [0, (n) => `198.51.100.${n}`, 429],
    [1, (n) => `198.51.100.${n}, 192.0.2.1`, 429],
    [1, (n) => `192.0.2.1, 198.51.100.${n}:4711`, 422],
    [2, (n) => `198.51.100.${n}, 192.0.2.1`, 422],
  ])(
    'with trustProxy %i, X-Forwarded-For counts only as far as it is trusted',
    async (trustProxy, forwardedFor, status) => {
      const client = createApp({ trustProxy }).browser()
      for (let n = 0; n < 5; n++) await tryWrong(client, undefined, { 'x-forwarded-for': forwardedFor(n) })
      expect((await tryWrong(client, undefined, { 'x-forwarded-for': forwardedFor(9) })).status).toBe(status)
    },
  )

  test('the queue of password checks is bounded', async () => {
    const waiting = []
    const { sanctum } = createApp({
      users: { find() {}, findByEmail: () => new Promise((resolve) => waiting.push(resolve)) },
    })
    const attempts = Array.from({ length: 300 }, (_, n) =>
      sanctum.attempt(`${n}@example.test`, 'x').catch(({ reason }) => reason),
    )
    expect(await attempts.at(-1)).toBe('throttled')
    expect(waiting).toHaveLength(256)
    for (const resolve of waiting) resolve()
    await Promise.all(attempts)
  })
})

test('token requests are answered while logins hash passwords', async () => {
  const { sanctum, alice, withToken } = createApp({ passwords: { cost: 12 } })
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  const order = []
  const logins = [1, 2, 3, 4].map((n) => sanctum.attempt(`${n}@example.test`, 'x').then(() => order.push('login')))
  await vi.waitUntil(() => compared.length > 0, { interval: 1, timeout: 20_000 })
  order.push((await withToken(plainTextToken)).status)
  await Promise.all(logins)
  expect(order[0]).toBe(200)
})

// Where there is no hash, a real one is checked in its place so that the time shows nothing.
test.each(['!', '', null])("the last login's password opens no account whose hash is %j", async (stored) => {
  const { sanctum, alice, bob } = createApp()
  bob.password = stored
  expect(await sanctum.attempt(alice.email, PASSWORD)).toMatchObject({ password: HASH })
  expect(await sanctum.attempt(bob.email, PASSWORD)).toBeNull()
  expect(await sanctum.verifyPassword(PASSWORD, stored)).toBe(false)
})
