// Logins on users tables that are not Laravel's stock one.
import { createHash } from 'node:crypto'
import { describe, expect, test, vi } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

const EMAIL = 'alice@example.test'

function withUser(fields, provider = {}, options = {}) {
  const user = { id: 1, email: EMAIL, ...fields }
  const updatePassword = (_, password) => Object.assign(user, { password })
  const made = createApp({
    users: { find: () => user, findByEmail: () => user, updatePassword, ...provider },
    ...options,
  })
  const forToken = (more = {}) =>
    made.browser().post('/api/sanctum/token', { email: EMAIL, password: PASSWORD, device_name: 'phone', ...more })
  return { ...made, user, forToken, heard: () => made.errors.map(({ message }) => message) }
}

describe('the login field', () => {
  const byPhone = () =>
    withUser(
      { password: HASH },
      { loginField: 'phone', findByEmail: (phone) => phone === '+15555550100' && { id: 1, password: HASH } },
    )

  test.each(['phone', 'email'])('may be a phone number, sent as "%s"', async (field) => {
    const { forToken, browser } = byPhone()
    const fields = { email: undefined, [field]: ' +15555550100 ' }
    expect([(await forToken(fields)).status, (await browser().logIn(undefined, fields)).status]).toEqual([200, 204])
  })

  test('is the field that refusals name', async () => {
    const { forToken } = byPhone()
    for (const phone of [undefined, '1', ['1']])
      expect(Object.keys((await forToken({ email: undefined, phone })).json.errors)).toEqual(['phone'])
  })

  test('is named "email" to a client that sent it so', async () => {
    expect(Object.keys((await byPhone().forToken({ email: '1' })).json.errors)).toEqual(['email'])
  })

  test('need not be an address for attempt, though by default it must for the routes', async () => {
    const { sanctum, forToken } = withUser({ password: HASH })
    expect(await sanctum.attempt('alice', PASSWORD)).not.toBeNull()
    expect((await forToken({ email: 'alice' })).reason).toBe('invalid_input')
  })
})

describe('the password column', () => {
  test.each(['hashedPassword', 'encrypted_password', 'password_digest', 'PasswordHash'])(
    'is found under the name %s, and a change of it ends the session',
    async (name) => {
      const { browser, user, sanctum, heard } = withUser({ [name]: HASH })
      const spa = browser()
      await spa.logIn()
      expect([(await spa.get('/api/user')).status, heard()]).toEqual([200, []])
      user[name] = await sanctum.hashPassword('another')
      expect((await spa.get('/api/user')).status).toBe(401)
    },
  )

  test('ends a session from before the user had a password, once they set one', async () => {
    const { app, guard, browser, user } = withUser({ hashedPassword: null })
    app.get('/oauth', async (c) => (await guard.login(c, user)) && c.text('in'))
    const spa = browser()
    await spa.get('/oauth')
    expect((await spa.get('/api/user')).status).toBe(200)
    user.hashedPassword = HASH
    expect((await spa.get('/api/user')).status).toBe(401)
  })

  test('ends no session that release 0.1 tied to nothing, since it could not read the column', async () => {
    const { store, browser, clock } = withUser({ hashedPassword: HASH })
    const sha256 = (text) => createHash('sha256').update(text).digest('hex')
    const secret = `s.${'a'.repeat(43)}`
    const [id, now] = [sha256(secret), clock.now()]
    const times = { createdAt: now, lastUsedAt: now, keepFor: 60_000, expiresAt: now + 60_000 }
    const owner = { ownerType: 'App\\Models\\User', ownerId: '1' }
    await store.sessions.insert({
      id,
      ...owner,
      passwordTie: sha256(`${id}:`),
      remember: false,
      address: null,
      userAgent: null,
      ...times,
    })
    expect((await browser().get('/api/user', { cookie: `sanctum_session=${secret}` })).status).toBe(200)
  })

  test.each([
    ['bytes', Buffer.from(HASH)],
    ['an ArrayBuffer', new TextEncoder().encode(HASH).buffer],
    ['spaces after it', HASH.padEnd(100)],
    ['NULs after it', Buffer.from(HASH.padEnd(64, '\0'))],
    ['a line break after it', `${HASH}\n`],
    ['$2a$', HASH.replace('2y', '2a')],
    ['$2x$', HASH.replace('2y', '2x')],
    ["Spring's label", `{bcrypt}${HASH}`],
    ["Django's label", `bcrypt$${HASH}`],
  ])('may hold a bcrypt hash with %s', async (_, password) => {
    const spa = withUser({ password }).browser()
    expect((await spa.logIn(EMAIL, { password: 'wrong' })).status).toBe(422)
    expect([(await spa.logIn()).status, (await spa.get('/api/user')).status]).toEqual([204, 200])
  })

  test("may hold an argon2 hash with its parameters in any order, or with Django's label", async () => {
    const { sanctum } = createApp({ passwords: { algorithm: 'argon2id', argon2: { memory: 64, time: 2 } } })
    const hash = await sanctum.hashPassword(PASSWORD)
    expect(hash).toMatch(/^\$argon2id\$v=19\$m=64,t=2,p=1\$/)
    for (const stored of [
      hash.replace('m=64,t=2,p=1', 't=2,m=64,p=1'),
      hash.replace('t=2,p=1', 'p=1,t=2'),
      `argon2${hash}`,
    ]) {
      expect([await sanctum.verifyPassword(PASSWORD, stored), await sanctum.verifyPassword('wrong', stored)]).toEqual([
        true,
        false,
      ])
    }
  })

  test('under argon2, a login replaces a bcrypt hash, and an unknown name matches nothing', async () => {
    const { sanctum, user } = withUser(
      { password: HASH },
      {},
      { passwords: { algorithm: 'argon2i', argon2: { memory: 64 } } },
    )
    expect(await sanctum.verifyPassword(PASSWORD, null)).toBe(false)
    await sanctum.attempt(EMAIL, PASSWORD)
    expect(user.password).toMatch(/^\$argon2i\$/)
  })
})

describe('a set-up that cannot work', () => {
  test.each([
    ['no password column', { secret_word: HASH }, {}, 'passwordField'],
    ['a passwordField that is no column', { password: HASH }, { passwordField: 'pasword' }, 'passwordField'],
    ['a hash of another scheme', { password: 'pbkdf2_sha256$1$salt$digest' }, {}, 'verifyLegacy'],
  ])('is told to the developer once, and to the client never: %s', async (_, fields, provider, words) => {
    const { forToken, heard } = withUser(fields, provider, { debug: true })
    const wrongPassword = await withUser({ password: HASH }, {}, { debug: true }).forToken({ password: 'wrong' })
    for (const _ of [1, 2]) expect((await forToken()).text).toBe(wrongPassword.text)
    expect(heard()).toEqual([expect.stringContaining(words)])
  })

  test('sessions that are tied to nothing are told to the developer once', async () => {
    const { app, guard, browser, user, heard } = withUser({})
    app.get('/oauth', async (c) => (await guard.login(c, user)) && c.text('in'))
    for (const _ of [1, 2]) await browser().get('/oauth')
    expect(heard()).toEqual([expect.stringContaining('tied to no password')])
  })
})

describe('verifyLegacy', () => {
  const md5 = (text) => createHash('md5').update(text).digest('hex')

  test('lets the right password in, and the login replaces the hash', async () => {
    const verifyLegacy = vi.fn((password, hash) => md5(password) === hash)
    const { browser, user } = withUser({ password: md5(PASSWORD) }, {}, { passwords: { verifyLegacy } })
    const spa = browser()
    expect((await spa.logIn(EMAIL, { password: 'wrong' })).status).toBe(422)
    expect([(await spa.logIn()).status, (await spa.get('/api/user')).status, (await spa.logIn()).status]).toEqual([
      204, 200, 204,
    ])
    expect([user.password.slice(0, 4), verifyLegacy.mock.calls.length]).toEqual(['$2y$', 2])
  })

  test.each([
    ['a hash that we can read', HASH, () => true],
    ['a user without a password', null, () => true],
    ['an answer that is not true', 'x', () => 'yes'],
  ])('lets no one in for %s', async (_, password, verifyLegacy) => {
    expect(await withUser({ password }, {}, { passwords: { verifyLegacy } }).sanctum.attempt(EMAIL, 'wrong')).toBeNull()
  })
})

describe('a second factor', () => {
  const both = async ({ forToken, browser }) => [await forToken(), await browser().logIn()].map(({ reason }) => reason)
  const REFUSED = ['second_factor_required', 'second_factor_required']

  test.each([
    [{ two_factor_secret: 'seed', two_factor_confirmed_at: new Date() }, true],
    [{ twoFactorSecret: 'seed', twoFactorConfirmedAt: '2030-01-01' }, true],
    [{ two_factor_secret: 'seed' }, true],
    [{ two_factor_confirmed_at: '2030-01-01' }, true],
    [{ two_factor_secret: 'seed', two_factor_confirmed_at: null }, false],
    [{ two_factor_secret: null, two_factor_confirmed_at: null }, false],
  ])("of Fortify's closes both built-in logins: with %j, %s", async (fields, isRefused) => {
    expect(await both(withUser({ password: HASH, ...fields }))).toEqual(isRefused ? REFUSED : [undefined, undefined])
  })

  test.each(['find', 'findByEmail'])('counts though %s leaves its columns out', async (method) => {
    const made = withUser(
      { password: HASH, two_factor_secret: 'seed' },
      { [method]: () => ({ id: 1, password: HASH }) },
    )
    expect(await both(made)).toEqual(REFUSED)
  })

  test("of the app's own is not given away by a wrong password, and leaves attempt open", async () => {
    const made = withUser(
      { password: HASH, totp: 1 },
      {},
      { passwords: { needsSecondFactor: async (user) => user.totp } },
    )
    expect(await both(made)).toEqual(REFUSED)
    expect((await made.forToken({ password: 'wrong' })).reason).toBe('bad_credentials')
    expect(await made.sanctum.attempt(EMAIL, PASSWORD)).not.toBeNull()
  })
})

test("with fortify, a login gets Fortify's answer", async () => {
  const { status, json } = await createApp({ routes: { login: { fortify: true } } })
    .browser()
    .logIn()
  expect([status, json]).toEqual([200, { two_factor: false }])
})
