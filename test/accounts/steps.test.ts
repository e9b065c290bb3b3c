// An app's own routes get what the built-in ones guarantee.
import { createHash } from 'node:crypto'
import { memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'
import { ALICE, createShop, statusOf } from './shop.ts'

/** A route that has let its request in, and goes on only after `meanwhile`. */
function held({ app, guard }, meanwhile, step) {
  app.post('/held', guard.auth(), async (c) => {
    await meanwhile()
    return c.json((await step(c, c.var.auth.user)) ?? {})
  })
}

describe('confirm', () => {
  test.each([
    ['her own password', ALICE, 200],
    ["another account's password", { email: 'bob@example.test', password: PASSWORD }, 423],
    ['a wrong password that the route overlooks', { ...ALICE, password: 'nope' }, 423],
  ])('after an attempt with %s', async (_, { email, password }, status) => {
    const { app, guard, loggedIn, clock } = createShop()
    app.post('/own', (c) =>
      guard
        .attempt(c, email, password)
        .then(() => guard.confirm(c))
        .then(() => c.body(null, 204)),
    )
    const spa = await loggedIn()
    clock.advance('1h')
    await spa.post('/own')
    expect(await statusOf(spa, '/secret')).toBe(status)
  })
})

describe('confirmPassword', () => {
  test('confirms for the right password alone, under the throttle', async () => {
    const { loggedIn, clock } = createShop()
    const spa = await loggedIn()
    clock.advance('1h')
    const statuses = []
    for (const password of [1, 2, 3, 4, 5].map(String).concat(PASSWORD))
      statuses.push((await spa.post('/confirm', { password })).status)
    expect([...statuses, await statusOf(spa, '/secret')]).toEqual([422, 422, 422, 422, 422, 429, 423])
    clock.advance('1m')
    expect([(await spa.post('/confirm', ALICE)).json, await statusOf(spa, '/secret')]).toEqual([true, 200])
  })

  test('only checks under a token', async () => {
    const { sanctum, alice, withToken } = createShop()
    const { plainTextToken: token } = await sanctum.createToken(alice, 'phone')
    const confirm = async (password) => (await withToken(token, '/confirm', 'POST', { password })).status
    expect([await confirm('nope'), await confirm(PASSWORD), (await withToken(token, '/secret')).status]).toEqual([
      422, 200, 423,
    ])
  })
})

describe('a login of the current user', () => {
  test.each(['/again', '/endOthers'])('by %s is as confirmed as the session before it, and no more', async (path) => {
    const { loggedIn, clock } = createShop()
    const spa = await loggedIn()
    const afterAgain = async () => [(await spa.post(path, {})).status, await statusOf(spa, '/secret')]
    expect(await afterAgain()).toEqual([200, 200])
    clock.advance('1h')
    expect(await afterAgain()).toEqual([200, 423])
    await spa.post('/confirm', ALICE)
    clock.advance('9m')
    expect(await afterAgain()).toEqual([200, 200])
    clock.advance('2m')
    expect(await afterAgain()).toEqual([200, 423])
  })

  test('from a token is not confirmed, until the password is', async () => {
    const { sanctum, alice, guest } = createShop()
    const spa = await guest()
    const authorization = `Bearer ${(await sanctum.createToken(alice, 'ci')).plainTextToken}`
    await spa.post('/again', {}, { authorization })
    expect([await statusOf(spa), await statusOf(spa, '/secret')]).toEqual([200, 423])
    await spa.post('/again', {})
    expect(await statusOf(spa, '/secret')).toBe(423)
    await spa.post('/confirm', ALICE)
    expect(await statusOf(spa, '/secret')).toBe(200)
  })

  test('may stop being remembered after more days than an ordinary session has', async () => {
    const { loggedIn, clock } = createShop()
    const spa = await loggedIn(ALICE.email, { remember: true })
    clock.advance('20d')
    await spa.post('/again', { remember: false })
    expect([await statusOf(spa), await statusOf(spa, '/secret')]).toEqual([200, 423])
  })

  test.each([
    ['with the object in hand', (user) => user],
    ['with the user read anew', ({ id }) => ({ id })],
  ])('gets no session once its own was revoked, %s', async (_, pick) => {
    const shop = createShop()
    const sessions = shop.sanctum.sessions(shop.alice)
    held(
      shop,
      async () => sessions.revoke((await sessions.list())[0].id),
      (c, user) => shop.guard.login(c, pick(user)),
    )
    const spa = await shop.loggedIn()
    expect([(await spa.post('/held')).reason, await sessions.list()]).toEqual(['session_expired', []])
  })

  test.each([
    ['revokeAll', ({ sanctum }, { user }) => sanctum.revokeAll(user)],
    [
      'both kinds in turn',
      ({ sanctum }, { user }) =>
        sanctum
          .tokens(user)
          .revokeAll()
          .then(() => sanctum.sessions(user).revokeAll()),
    ],
    ['logout', (_, auth) => auth.logout()],
    [
      'a revocation of its session',
      ({ sanctum }, auth) => sanctum.sessions(auth.user).revoke(auth.credential.session.id),
    ],
    [
      'a new hash written by the app',
      async ({ alice, sanctum }) => Object.assign(alice, { password: await sanctum.hashPassword('new') }),
    ],
    ['changePassword', ({ guard }, _, c) => guard.changePassword(c, 'new')],
  ])("still works after the route's own %s, and so does a token", async (_, step) => {
    const shop = createShop()
    shop.app.post('/own', shop.guard.auth(), async (c) => {
      await step(shop, c.var.auth, c)
      await shop.guard.login(c, c.var.auth.user)
      return c.text((await shop.sanctum.createToken(c.var.auth.user, 'next')).plainTextToken)
    })
    const spa = await shop.loggedIn()
    const { text } = await spa.post('/own')
    expect([await statusOf(spa), (await shop.withToken(text)).status]).toEqual([200, 200])
  })
})

describe('login', () => {
  test('refuses a blocked user by name', async () => {
    const { alice, guest } = createShop()
    alice.banned = true
    expect(await (await guest()).post('/oauth', { id: 1 })).toMatchObject({
      status: 403,
      reason: 'owner_inactive',
      cookies: [],
    })
  })

  test('sets the device cookie only once it has succeeded', async () => {
    const { browser, guest } = createShop({ passwords: { accountThrottle: true } })
    const hasDevice = ({ cookies }) => cookies.some((line) => line.startsWith('sanctum_device'))
    const forged = await browser({ origin: 'https://other.example' }).post('/signIn', ALICE)
    expect([forged.status, hasDevice(forged), hasDevice(await (await guest()).post('/signIn', ALICE))]).toEqual([
      419,
      false,
      true,
    ])
  })

  test("takes an identity provider's POST once the app has checked its state, and says so until then", async () => {
    const spa = createShop({ debug: true }).browser({ origin: 'https://id.example.org' })
    const fromProvider = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' }
    const { status, json } = await spa.post('/oauth', { id: 1 }, fromProvider)
    expect([status, json.hint]).toEqual([419, expect.stringContaining('stateChecked')])
    await spa.post('/oauth', { id: 1, options: { stateChecked: true } }, fromProvider)
    expect((await spa.get('/api/user', { origin: 'http://localhost:3000' })).status).toBe(200)
  })

  test('is not bound by an attempt from before its request, where an ORM keeps one object', async () => {
    const user = new (class User {
      id = 1
      email = ALICE.email
      password = HASH
    })()
    const { sanctum, app, guard, browser } = createApp({ users: { find: () => user, findByEmail: () => user } })
    await sanctum.attempt(user.email, PASSWORD)
    user.password = await sanctum.hashPassword('new')
    app.get('/in', async (c) => c.json(await guard.login(c, user)))
    const spa = browser()
    expect([(await spa.get('/in')).json, await statusOf(spa)]).toEqual([{ twoFactor: false }, 200])
  })

  test.each([[[['a']]], [{ toString: 1 }], [7]])('answers 422 to the name %j', async (email) => {
    const spa = await createShop().guest()
    const ask = async (path) => (await spa.post(path, { email, password: { toString: 1 }, device_name: 'a' })).status
    expect([await ask('/login'), await ask('/api/sanctum/token')]).toEqual([422, 422])
  })
})

describe('changePassword', () => {
  test('keeps this browser with its choices, and ends the others', async () => {
    const { loggedIn, sanctum, alice, record, clock } = createShop()
    const [spa, other, events] = [await loggedIn(ALICE.email, { remember: true }), await loggedIn(), record('password')]
    clock.advance('1h')
    expect((await spa.post('/change', { password: 'new' })).status).toBe(200)
    expect([await statusOf(spa), await statusOf(spa, '/secret'), await statusOf(other)]).toEqual([200, 423, 401])
    expect([await sanctum.verifyPassword('new', alice.password), await sanctum.sessions(alice).list()]).toMatchObject([
      true,
      [{ remember: true }],
    ])
    expect(events).toEqual([['password', { ownerType: 'App\\Models\\User', ownerId: '1', action: 'changed' }]])
  })

  test("of an intruder who holds the request open loses to the owner's reset", async () => {
    const shop = createShop()
    held(
      shop,
      () => shop.sanctum.resetPassword(shop.alice, 'the owners'),
      (c) => shop.guard.changePassword(c, 'mine'),
    )
    const intruder = await shop.loggedIn()
    expect([(await intruder.post('/held')).status, await statusOf(intruder)]).toEqual([401, 401])
    expect(await shop.sanctum.verifyPassword('the owners', shop.alice.password)).toBe(true)
  })

  test('needs the present password under a token', async () => {
    const { sanctum, alice, withToken, loggedIn } = createShop()
    const [{ plainTextToken: token }, spa] = [await sanctum.createToken(alice, 'phone'), await loggedIn()]
    const change = async (body) => (await withToken(token, '/change', 'POST', { password: 'new', ...body })).status
    expect([await change({}), alice.password]).toEqual([403, HASH])
    expect([await change({ present: PASSWORD }), await statusOf(spa), (await withToken(token)).status]).toEqual([
      200, 401, 200,
    ])
  })

  test('gives a first password to a user who had none, and refuses an empty one', async () => {
    const { alice, guest, sanctum } = createShop()
    alice.password = null
    const spa = await guest()
    await spa.post('/oauth', { id: 1 })
    expect([
      (await spa.post('/change', { password: '' })).status,
      (await spa.post('/change', { password: 'new' })).status,
    ]).toEqual([422, 200])
    expect([await sanctum.verifyPassword('new', alice.password), await statusOf(spa)]).toEqual([true, 200])
  })
})

describe('resetPassword', () => {
  test('ends every token, session and ticket', async () => {
    const { sanctum, alice, loggedIn } = createShop()
    const [spa, pair, ticket] = [
      await loggedIn(),
      await sanctum.createTokenPair(alice, 'phone'),
      await sanctum.tickets('link').issue(alice),
    ]
    await sanctum.resetPassword({ id: 1 }, 'new')
    const left = [
      await sanctum.verifyToken(pair.plainTextToken),
      await sanctum.refresh(pair.refreshToken),
      await sanctum.tickets('link').peek(ticket),
    ]
    expect([await statusOf(spa), ...left, await sanctum.attempt(ALICE.email, PASSWORD)]).toEqual([
      401,
      null,
      null,
      null,
      null,
    ])
    expect(await sanctum.attempt(ALICE.email, 'new')).toMatchObject({ id: 1 })
  })

  test.each([
    [undefined, 'needs updatePassword'],
    [() => {}, 'did not store'],
  ])('says so where the provider cannot store it: %o', async (updatePassword, cause) => {
    const { users, alice } = createApp()
    await expect(
      createApp({ users: { ...users, updatePassword } }).sanctum.resetPassword(alice, 'new'),
    ).rejects.toThrow(cause)
  })
})

describe('no stand-in for the real fact', () => {
  test('accountThrottle counts the account, however its name is spelled', async () => {
    const user = { id: 1, phone: '555', password: HASH }
    const users = {
      loginField: 'phone',
      find: () => user,
      findByEmail: (name) => (name.replaceAll('-', '') === '555' ? user : null),
    }
    const { sanctum } = createApp({ users, passwords: { accountThrottle: { limit: 3 } } })
    const reasons = []
    for (const n of [1, 2, 3, 4])
      reasons.push(
        (await sanctum.tryPassword(`555${'-'.repeat(n)}`, 'nope', { address: `192.0.2.${n}` })).refusal.reason,
      )
    expect(reasons).toEqual(['bad_credentials', 'bad_credentials', 'bad_credentials', 'throttled'])
  })

  test.each([
    ['calls inactive', (row) => ({ find: () => row, isActive: () => row.isIn })],
    ['does not give', (row) => ({ find: () => (row.isIn ? row : null) })],
  ])('a pair for a user whom the provider %s ends with their password', async (_, provider) => {
    const row = { id: 1, password: 'first', isIn: false }
    const { sanctum } = createApp({
      users: { ...provider(row), findByEmail() {} },
      refresh: { endOnPasswordChange: true },
    })
    const { refreshToken } = await sanctum.createTokenPair(row, 'phone')
    Object.assign(row, { password: 'second', isIn: true })
    expect(await sanctum.refresh(refreshToken)).toBeNull()
  })

  test('a first password in a binary column ends a new session, and none of release 0.1', async () => {
    const { alice, guest, store, clock } = createShop()
    alice.password = null
    const [spa, old] = [await guest(), await guest()]
    await spa.post('/oauth', { id: 1 })
    const sha256 = (text) => createHash('sha256').update(text).digest('hex')
    const [secret, [like]] = [
      `s.${'a'.repeat(43)}`,
      await store.sessions.list({ ownerType: 'App\\Models\\User', ownerId: '1' }),
    ]
    await store.sessions.insert({
      ...like,
      id: sha256(secret),
      passwordTie: sha256(`${sha256(secret)}:`),
      createdAt: clock.now(),
    })
    old.jar.set('sanctum_session', secret)
    alice.password = Buffer.from(HASH)
    expect([await statusOf(spa), await statusOf(old)]).toEqual([401, 200])
  })
})

test('revokeAll ends the tokens although the sessions are down, and then says what is left', async () => {
  const store = memoryStore()
  const { sanctum, alice } = createShop({ store })
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  store.sessions.deleteAll = () => Promise.reject(new Error('down'))
  await expect(sanctum.revokeAll(alice)).rejects.toThrow('All was revoked but the sessions')
  expect(await sanctum.verifyToken(plainTextToken)).toBeNull()
})

test('revokeAll goes on until tokens have stopped making tokens', async () => {
  const { sanctum, alice, store } = createShop()
  const { deleteAll } = store.tokens
  let heirs = 4
  await sanctum.createToken(alice, 'leaked')
  store.tokens.deleteAll = async (owner) => {
    const count = await deleteAll(owner)
    if (count > 0 && heirs-- > 0) await sanctum.createToken(alice, 'heir')
    return count
  }
  expect([(await sanctum.revokeAll(alice)).tokens, await sanctum.tokens(alice).list()]).toEqual([5, []])
})

test('revokeAll goes on until sessions have stopped making sessions', async () => {
  const { sanctum, alice, store, loggedIn } = createShop()
  await loggedIn()
  const [record] = await store.sessions.list({ ownerType: 'App\\Models\\User', ownerId: '1' })
  const { deleteAll } = store.sessions
  let heirs = 4
  store.sessions.deleteAll = async (...args) => {
    const count = await deleteAll(...args)
    if (count > 0 && heirs-- > 0) await store.sessions.insert(record)
    return count
  }
  expect([(await sanctum.revokeAll(alice)).sessions, await sanctum.sessions(alice).list()]).toEqual([5, []])
})

test('tryToken, tryRefresh and tryPassword give the reason for a no', async () => {
  const { sanctum, alice, clock } = createShop()
  const pair = await sanctum.createTokenPair(alice, 'phone', ['read'])
  const ask = (options?) => sanctum.tryToken(pair.plainTextToken, options)
  expect([await ask(), await ask({ abilities: 'write' })]).toMatchObject([
    { auth: { ownerId: '1' }, refusal: null },
    { auth: null, refusal: { status: 403, reason: 'ability_missing' } },
  ])
  expect((await sanctum.tryRefresh(pair.refreshToken)).pair.accessToken.name).toBe('phone')
  clock.advance('91d')
  expect(await sanctum.tryRefresh(pair.refreshToken)).toMatchObject({
    pair: null,
    refusal: { reason: 'token_expired' },
  })
  expect(await sanctum.tryPassword(ALICE.email, PASSWORD)).toMatchObject({ user: { id: 1 }, refusal: null })
  for (let n = 0; n < 5; n++) await sanctum.tryPassword(ALICE.email, 'nope')
  expect(await sanctum.tryPassword(ALICE.email, PASSWORD)).toMatchObject({
    user: null,
    refusal: { reason: 'throttled', retryAfter: 60 },
  })
})
