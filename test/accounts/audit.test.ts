// What an audit log gets, and the limits for guests and groups.
import { actingAs } from 'sanctum-ts/testing'
import { describe, expect, test } from 'vitest'
import { ALICE, createShop, secondFactor, statusOf } from './shop.ts'

const summary = (events) =>
  events.map(([, { reason, ownerId, credentialType, id }]) =>
    [reason, ownerId, credentialType, id?.slice(0, 1)].filter(Boolean).join(' '),
  )

describe('refused', () => {
  test('names the owner and the token, once the secret has matched', async () => {
    const { sanctum, alice, withToken, record, clock, app, guard } = createShop()
    app
      .get('/write', guard.abilities('write'))
      .get('/once', guard.rateLimit({ limit: 1, window: '1m' }), (c) => c.text(''))
    const [{ plainTextToken: token }, events] = [
      await sanctum.createToken(alice, 'ci', ['read'], { expiresIn: '1h' }),
      record('refused'),
    ]
    for (const path of ['/write', '/once', '/once']) await withToken(token, path)
    await withToken('1|wrong')
    await sanctum.verifyToken(token, { ability: 'write' })
    clock.advance('1h')
    await withToken(token)
    expect(summary(events)).toEqual([
      'ability_missing 1 token 1',
      'throttled 1 token 1',
      'token_invalid',
      'ability_missing 1 token 1',
      'token_expired 1 token 1',
    ])
  })

  test('names whose login failed, once, and never what was typed', async () => {
    const { loggedIn, record, alice, bob } = createShop({ secondFactor })
    const [spa, events] = [await loggedIn('bob@example.test'), record('refused')]
    await spa.post('/login', { email: 'typed@example.test', password: 'typed' })
    await spa.post('/confirm', { password: 'typed' })
    alice.totp = true
    await spa.post('/phone', { ...ALICE, code: 'typed' })
    bob.banned = true
    await spa.logIn(bob.email)
    for (let n = 0; n < 6; n++) await spa.post('/signIn', { ...ALICE, password: 'typed' })
    expect(events.map(([, { reason, ownerId }]) => `${reason} ${ownerId}`)).toEqual([
      ...[undefined, 2, 1, 2, 1, 1, 1, 1, 1].map((id) => `bad_credentials ${id}`),
      'throttled 1',
    ])
    expect(JSON.stringify(events)).not.toContain('typed')
  })

  test('names a session that was forged or has run out', async () => {
    const { loggedIn, record, clock } = createShop()
    const [spa, events] = [await loggedIn(), record('refused')]
    await spa.post('/api/orders', {}, { 'x-xsrf-token': 'forged' })
    clock.advance('3h')
    await spa.get('/api/user')
    expect(events.map(([, event]) => event)).toMatchObject(
      ['csrf_mismatch', 'session_expired'].map((reason) => ({ reason, ownerId: '1', credentialType: 'session' })),
    )
  })
})

test('issued says how, and revokeAll fires even when it finds nothing', async () => {
  const { sanctum, alice, bob, record } = createShop()
  const events = record('issued')
  await sanctum.tokens(alice).rotate((await sanctum.createToken(alice, 'ci')).accessToken.id)
  await sanctum.refresh((await sanctum.createTokenPair(alice, 'phone')).refreshToken)
  expect(events.map(([, { action }]) => action)).toEqual(['created', 'rotated', 'created', 'refreshed'])
  const revoked = record('revoked')
  await sanctum.revokeAll(bob)
  expect(revoked.map(([, event]) => event)).toMatchObject(
    ['session', 'token'].map((credentialType) => ({ ownerId: '2', credentialType, count: 0 })),
  )
})

test("guard.throttle counts a guest by address, or by the app's key from any address", async () => {
  const { browser, clock } = createShop()
  const ask = (n, key?) => browser({ address: `198.51.100.${n}` }).post('/mail', { key })
  const statuses = []
  for (const args of [[1], [1], [1], [2], [3, 'a@b'], [4, ' A@B'], [5, 'a@b'], [5, 'c@d']])
    statuses.push((await ask(...args)).status)
  expect(statuses).toEqual([200, 200, 429, 200, 200, 200, 429, 200])
  expect((await ask(1)).headers.get('retry-after')).toBe('3600')
  clock.advance('1h')
  expect((await ask(1)).status).toBe(200)
})

test('a rate limit can be shared by all for whom a function gives one key', async () => {
  const { sanctum, app, guard, alice, bob, withToken, loggedIn } = createShop()
  app
    .get('/quota', guard.rateLimit({ limit: 2, window: '1m', per: ({ user }) => user.team }), (c) => c.text('ok'))
    .onError((_, c) => c.text('', 500))
  const [token, spa] = [(await sanctum.createToken(bob, 'ci')).plainTextToken, await loggedIn()]
  const both = async () => [await statusOf(spa, '/quota'), (await withToken(token, '/quota')).status]
  expect(await both()).toEqual([500, 500])
  alice.team = bob.team = 7
  expect([await both(), await both()]).toEqual([
    [200, 200],
    [429, 429],
  ])
  bob.team = 8
  expect(await both()).toEqual([429, 200])
})

test('actingAs can act as a session, confirmed or not', async () => {
  const { sanctum, app, alice } = createShop()
  const ask = async (path, options) =>
    (await app.request(path, { headers: actingAs(sanctum, alice, [], options) })).status
  const each = [{}, { session: true }, { session: true, confirmed: true }]
  expect(await Promise.all(each.flatMap((options) => [ask('/api/tokens', options), ask('/secret', options)]))).toEqual([
    403, 423, 200, 423, 200, 200,
  ])
  expect(() => actingAs(sanctum, alice, [], { confirmed: true })).toThrow('needs session')
})
