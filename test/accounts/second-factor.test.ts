import { memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { ALICE, createShop, secondFactor, statusOf } from './shop.ts'

const PHONE = { ...ALICE, device_name: 'phone' }
const answer = (spa, body) => spa.post('/two-factor-challenge', body)

function setUp(options = {}) {
  const shop = createShop({ secondFactor, ...options })
  shop.alice.totp = true
  return shop
}

test('a login answers as Fortify does, and its code starts the session that it asked for', async () => {
  const { guest, record, sanctum, alice } = setUp({ passwords: { accountThrottle: true } })
  const [spa, events] = [await guest(), record('challenge', 'login')]
  expect(await spa.logIn(ALICE.email, { remember: true })).toMatchObject({ status: 200, json: { two_factor: true } })
  expect([await statusOf(spa), spa.jar.has('sanctum_device')]).toEqual([401, false])
  expect((await answer(spa, { code: '100' })).json.errors).toHaveProperty('code')
  expect([(await answer(spa, { code: 700, recovery_code: '' })).status, await statusOf(spa, '/secret')]).toEqual([
    204, 200,
  ])
  expect([
    spa.jar.get('sanctum_challenge'),
    spa.jar.has('sanctum_device'),
    (await sanctum.sessions(alice).list())[0].remember,
  ]).toEqual(['', true, true])
  expect(events.map(([name, { action }]) => action ?? name)).toEqual(['started', 'passed', 'login'])
  expect((await (await guest()).logIn('bob@example.test')).status).toBe(204)
})

test.each([
  ['/signIn', ALICE, { twoFactor: true }],
  ['/oauth', { id: 1 }, { twoFactor: true }],
  ['/form', ALICE, { user: null, refusal: { reason: 'second_factor_required' }, twoFactor: true }],
])('%s starts a challenge in place of a session, which a form can finish', async (path, body, expected) => {
  const spa = await setUp().guest()
  expect([(await spa.post(path, body)).json, await statusOf(spa)]).toMatchObject([expected, 401])
  expect([(await spa.post('/code', { recovery_code: 'spare-key' })).json.user.name, await statusOf(spa)]).toEqual([
    'Alice',
    200,
  ])
})

test('a magic link, a reset and a token do not skip it', async () => {
  const { guest, sanctum, alice } = setUp()
  const [spa, token] = [await guest(), (await sanctum.createToken(alice, 'ci')).plainTextToken]
  const answers = [
    await spa.post('/again', {}, { authorization: `Bearer ${token}` }),
    await spa.post('/link', { ticket: await sanctum.tickets('link').issue(alice) }),
    await spa.post('/reset', { ticket: await sanctum.tickets('reset').issue(alice), password: 'new' }),
  ]
  expect([answers.map(({ json }) => json.twoFactor), await statusOf(spa)]).toEqual([[true, true, true], 401])
  expect([(await answer(spa, { code: '700' })).status, await statusOf(spa)]).toEqual([204, 200])
})

test("the app's word that it has passed does, and so does a session that has passed it", async () => {
  const spa = await setUp().guest()
  expect((await spa.post('/oauth', { id: 1, options: { secondFactorPassed: true } })).json).toEqual({
    twoFactor: false,
  })
  expect([(await spa.post('/endOthers')).json, await statusOf(spa)]).toEqual([{ twoFactor: false }, 200])
})

test.each(['/api/sanctum/token', '/phone'])('%s gives a token only with a right code', async (path) => {
  const { guest, sanctum, alice } = setUp()
  const spa = await guest()
  const ask = async (more) => (await spa.post(path, { ...PHONE, ...more })).reason
  expect([await ask({}), await ask({ code: '100' }), await ask({ code: '700', password: 'nope' })]).toEqual([
    'second_factor_required',
    'bad_credentials',
    path === '/phone' ? undefined : 'bad_credentials',
  ])
  expect(await sanctum.tokens(alice).list()).toEqual([])
  expect([await ask({ code: '700' }), (await sanctum.tokens(alice).list()).length]).toEqual([undefined, 1])
})

describe('a challenge', () => {
  test.each([
    ['five minutes', ({ clock }) => clock.advance('5m')],
    ['the password', ({ alice }) => Object.assign(alice, { password: 'another' })],
    ['revokeAll', ({ sanctum, alice }) => sanctum.revokeAll(alice)],
    ['a revocation of all sessions', ({ sanctum, alice }) => sanctum.sessions(alice).revokeAll()],
    ['a ban', ({ alice }) => Object.assign(alice, { banned: true })],
  ])('ends with %s', async (_, end) => {
    const shop = setUp()
    const spa = await shop.loggedIn()
    await end(shop)
    expect([(await answer(spa, { code: '700' })).status, await statusOf(spa)]).toEqual([401, 401])
  })

  test('belongs to one browser, works once, and needs CSRF proof', async () => {
    const { loggedIn, guest } = setUp()
    const [spa, second, stranger] = [await loggedIn(), await loggedIn(), await guest()]
    const secret = spa.jar.get('sanctum_challenge')
    expect((await answer(stranger, { code: '700' })).reason).toBe('challenge_expired')
    expect((await spa.post('/two-factor-challenge', { code: '700' }, { 'x-xsrf-token': undefined })).status).toBe(419)
    await answer(spa, { code: '700' })
    stranger.jar.set('sanctum_challenge', secret)
    expect([(await answer(stranger, { code: '701' })).status, (await answer(second, { code: '702' })).status]).toEqual([
      401, 204,
    ])
  })

  test("is none of the app's tickets", async () => {
    const { guest, sanctum, alice } = setUp()
    const spa = await guest()
    spa.jar.set('sanctum_challenge', await sanctum.tickets('challenge').issue(alice, { data: {} }))
    expect((await answer(spa, { code: '700' })).reason).toBe('challenge_expired')
  })
})

describe('a code', () => {
  test('works once, in any spelling and also when sent at the same time', async () => {
    const { loggedIn } = setUp()
    const spas = [await loggedIn(), await loggedIn(), await loggedIn()]
    const answers = await Promise.all(['700 123', '700123', ' 700123'].map((code, at) => answer(spas[at], { code })))
    expect(answers.map(({ status }) => status).sort()).toEqual([204, 422, 422])
  })

  test('is guessed 5 times a minute and 20 an hour, across challenges and routes, whatever the password says', async () => {
    const { loggedIn, clock, guest } = setUp()
    const ways = [
      async (code) => answer(await loggedIn(), { code }),
      async (code) => (await guest()).post('/api/sanctum/token', { ...PHONE, code }),
      async (code) => (await guest()).post('/phone', { ...ALICE, code }),
    ]
    const checked = []
    for (let minute = 0; minute < 5; minute++) {
      const statuses = []
      for (let n = 0; n < 7; n++) statuses.push((await ways[n % 3]('100')).status)
      checked.push(statuses.filter((status) => status === 422).length)
      clock.advance('1m')
    }
    expect([checked, (await ways[0]('700')).status]).toEqual([[5, 5, 5, 5, 0], 429])
    clock.advance('1h')
    expect((await ways[0]('700')).status).toBe(204)
  })

  test.each([{}, { code: ['700'] }, { code: '100', recovery_code: 'spare-key' }])('%j is invalid', async (body) => {
    expect((await answer(await setUp().loggedIn(), body)).reason).toBe('invalid_input')
  })

  test('passes for true alone', async () => {
    const { loggedIn } = setUp({ secondFactor: { ...secondFactor, verify: () => ({ valid: false }) } })
    expect((await answer(await loggedIn(), { code: '700' })).status).toBe(422)
  })
})

describe('a code outside a challenge, as for switching the factor off', () => {
  const REVOCATIONS = {
    nothing: () => {},
    'a reset': ({ sanctum }) => sanctum.resetPassword({ id: 1 }, 'another password'),
    revokeAll: ({ sanctum }) => sanctum.revokeAll({ id: 1 }),
    'the end of its credential': ({ sanctum }, { credential: { token, session } }) =>
      token ? sanctum.tokens({ id: 1 }).revoke(token.id) : sanctum.sessions({ id: 1 }).revoke(session.id),
  }

  test.each(Object.keys(REVOCATIONS))('counts only while its caller does: after %s', async (name) => {
    const statuses = []
    let auth
    async function verify() {
      await REVOCATIONS[name](shop, auth)
      return true
    }
    const shop = createShop({ secondFactor: { ...secondFactor, verify } })
    shop.app.all('/off', shop.guard.auth(), async (c) => {
      auth = c.var.auth
      await shop.sanctum.confirmSecondFactor(auth.user, { code: `70${statuses.length}` })
      return c.json({})
    })
    statuses.push(await statusOf(await shop.loggedIn(), '/off'))
    const { plainTextToken } = await shop.sanctum.createToken({ id: 1 }, 'phone')
    const headers = { authorization: `Bearer ${plainTextToken}` }
    statuses.push((await shop.app.request('/off', { headers })).status)
    expect(statuses).toEqual(name === 'nothing' ? [200, 200] : [401, 401])
  })
})

describe('without the option', () => {
  test('a seed under another name is reported', async () => {
    const { alice, loggedIn, errors } = createShop()
    alice.otp_secret = 'JBSWY3DP'
    await loggedIn()
    expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching(/otp_secret.*secondFactor/)])
  })

  test.each([
    [0, 200],
    [1, 401],
  ])('a secret beside the flag %i gives %i', async (twoFactorEnabled, status) => {
    const { alice, loggedIn } = createShop()
    Object.assign(alice, { twoFactorSecret: 'JBSWY3DP', twoFactorEnabled })
    expect(await statusOf(await loggedIn())).toBe(status)
  })

  test('there is no challenge route', async () => {
    expect((await answer(await createShop().guest(), { code: '700' })).status).toBe(404)
  })
})

test('the option needs a store with tickets', () => {
  expect(() => setUp({ store: { ...memoryStore(), tickets: undefined } })).toThrow(
    '"secondFactor" needs a store with tickets',
  )
})
