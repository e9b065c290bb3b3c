import { inspect } from 'node:util'
import { memoryStore } from 'sanctum-ts'
import { describe, expect, test, vi } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

const down = () => Promise.reject(new Error('connection refused'))

describe('rendering', () => {
  test.each([
    [{ accept: 'text/html,*/*' }, 302],
    [{ accept: '*/*', 'sec-fetch-mode': 'navigate' }, 302],
    [{ accept: 'text/html', 'sec-fetch-mode': 'cors' }, 401],
    [{ accept: 'application/json' }, 401],
  ])('with a login page, %j gets %i', async (headers, status) => {
    const answer = await createApp({ loginPage: '/signin' }).browser().get('/api/user', headers)
    expect([answer.status, answer.headers.get('location')]).toEqual([status, status === 302 ? '/signin' : null])
  })

  test("the app's own rendering keeps our CORS, cookies and challenge", async () => {
    const renderRefusal = ({ status, reason }, { path }) =>
      status === 401 ? Response.json({ code: reason, path }, { status }) : undefined
    const spa = createApp({ renderRefusal }).browser()
    const { json, headers, cookies } = await spa.get('/api/user')
    expect(json).toEqual({ code: 'no_credentials', path: '/api/user' })
    expect([headers.get('www-authenticate'), headers.has('access-control-allow-origin'), cookies.length]).toEqual([
      'Bearer realm="api"',
      true,
      2,
    ])
    expect((await spa.post('/login', {})).reason).toBe('invalid_input')
  })
})

describe('a failing store', () => {
  test.each([
    ['tokens', 'findByIds', (made) => made.withToken('1|secret')],
    ['sessions', 'findByIds', (_, spa) => spa.get('/api/user')],
    ['sessions', 'delete', (_, spa) => spa.post('/logout')],
    ['sessions', 'insert', (made) => made.browser().logIn()],
    ['throttles', 'hit', (made) => made.browser().logIn()],
  ])('%s.%s gives a 503 without the cause, and the app hears of it', async (part, method, ask) => {
    const made = createApp()
    const spa = made.browser()
    await spa.logIn()
    made.store[part][method] = down
    const answer = await ask(made, spa)
    expect([answer.status, answer.json]).toEqual([503, { message: 'Service Unavailable', reason: 'store_unavailable' }])
    expect(made.errors.map(({ message }) => message)).toEqual([
      `The store failed: connection refused (in ${part}.${method})`,
    ])
  })

  test('one that hangs gives a 503 after storeTimeout', async () => {
    const { store, withToken } = createApp({ storeTimeout: '20ms' })
    store.tokens.findByIds = () => new Promise(() => {})
    expect((await withToken('1|secret')).status).toBe(503)
  })

  test('optional authentication and verifyToken throw, so that no user passes for a guest', async () => {
    const { app, guard, sanctum, alice, withToken } = createApp({ users: { find: down, findByEmail: down } })
    app
      .get('/maybe', async (c) => c.json({ guest: !(await guard.authenticate(c)) }))
      .onError((_, c) => c.text('oops', 500))
    const { plainTextToken } = await sanctum.createToken(alice, 'ci')
    expect((await withToken('1|wrong', '/maybe')).json).toEqual({ guest: true })
    expect((await withToken(plainTextToken, '/maybe')).reason).toBe('store_unavailable')
    await expect(sanctum.verifyToken(plainTextToken)).rejects.toMatchObject({ reason: 'store_unavailable' })
  })

  test('each half works while the other has no storage', async () => {
    const broken = new Proxy({}, { get: () => down })
    const tokensOnly = createApp({ store: { ...memoryStore(), sessions: broken, families: broken, throttles: broken } })
    const { plainTextToken } = await tokensOnly.sanctum.createToken(tokensOnly.alice, 'ci')
    const client = tokensOnly.browser()
    for (const _ of [1, 2])
      expect((await client.get('/api/user', { authorization: `Bearer ${plainTextToken}` })).status).toBe(200)

    const spa = createApp({ store: { ...memoryStore(), tokens: broken, families: broken } }).browser()
    await spa.logIn()
    expect((await spa.get('/api/user')).status).toBe(200)
  })
})

describe('events', () => {
  const NAMES = ['issued', 'authenticated', 'refused', 'revoked', 'login', 'logout', 'replay']

  async function liveALife({ sanctum, alice, browser, withToken, clock }) {
    const spa = browser()
    const statuses = [(await spa.logIn()).status]
    const secrets = [HASH, `"${PASSWORD}"`, ...spa.jar.values()]
    const pair = await sanctum.createTokenPair(alice, 'phone')
    const texts = []
    for (const token of [pair.plainTextToken, `${pair.plainTextToken}x`, `"${pair.plainTextToken}"`]) {
      const { status, text } = await withToken(token)
      statuses.push(status)
      texts.push(text)
    }
    await sanctum.refresh(pair.refreshToken)
    clock.advance('1m')
    await sanctum.refresh(pair.refreshToken)
    statuses.push((await spa.post('/logout')).status)
    return { statuses, texts, secrets: [...secrets, pair.plainTextToken.slice(2), pair.refreshToken] }
  }

  test('tell the whole story, and neither they nor the hints hold a secret', async () => {
    const made = createApp({ debug: true })
    const log = []
    for (const name of NAMES) made.sanctum.on(name, (event) => log.push([name, event]))
    const { secrets, texts } = await liveALife(made)
    expect(log.map(([name, { reason, credentialType }]) => [name, reason ?? credentialType].join(' ').trim())).toEqual([
      'login',
      'issued',
      'authenticated token',
      'refused token_invalid',
      'refused token_malformed',
      'issued',
      'revoked token',
      'replay',
      'refused token_invalid',
      'authenticated session',
      'logout session',
    ])
    expect(log[3][1]).toEqual({
      reason: 'token_invalid',
      status: 401,
      method: 'GET',
      path: '/api/user',
      address: '203.0.113.1',
    })
    for (const secret of secrets)
      expect(inspect([log, texts], { depth: 9, showHidden: true }) + JSON.stringify(log)).not.toContain(secret)
  })

  test('a listener that throws or rejects changes no answer', async () => {
    const made = createApp()
    for (const name of NAMES) {
      made.sanctum.on(name, down)
      made.sanctum.on(name, () => JSON.parse('{'))
    }
    expect((await liveALife(made)).statuses).toEqual([204, 200, 401, 401, 204])
    expect(made.errors).toHaveLength(22)
  })

  test('a listener can stop, and a misspelt event throws', async () => {
    const { sanctum, alice } = createApp()
    const listener = vi.fn()
    sanctum.on('issued', listener)()
    await sanctum.createToken(alice, 'ci')
    expect(listener).not.toHaveBeenCalled()
    expect(() => sanctum.on('isued', listener)).toThrow('isued')
  })
})

test('challenges follow RFC 6750: an error code for a bad token and for a missing ability, and none for no token', async () => {
  const { app, guard, sanctum, alice, browser, withToken } = createApp()
  app.get('/orders', guard.abilities('read', 'write'), (c) => c.text('ok'))
  app.get('/odd', guard.abilities('say "hi"'), (c) => c.text('ok'))
  const { plainTextToken } = await sanctum.createToken(alice, 'ci', ['read'])
  const answers = [
    browser().get('/orders'),
    withToken('1|wrong'),
    withToken(plainTextToken, '/orders'),
    withToken(plainTextToken, '/odd'),
  ]
  expect((await Promise.all(answers)).map(({ headers }) => headers.get('www-authenticate'))).toEqual([
    'Bearer realm="api"',
    'Bearer realm="api", error="invalid_token"',
    'Bearer realm="api", error="insufficient_scope", scope="read write"',
    'Bearer realm="api", error="insufficient_scope"',
  ])
})

test('a throttled attempt fires refused once, in a route and outside one', async () => {
  const { app, guard, sanctum, browser } = createApp({ passwords: { throttle: { limit: 1 } } })
  app
    .post('/own', async (c) => c.json(await guard.attempt(c, 'bob@example.test', 'nope')))
    .onError((_, c) => c.text('', 500))
  const reasons = []
  sanctum.on('refused', ({ reason }) => reasons.push(reason))
  for (const _ of [1, 2]) await sanctum.attempt('alice@example.test', 'nope').catch(() => {})
  for (const _ of [1, 2]) await browser().post('/own')
  expect(reasons).toEqual(['bad_credentials', 'throttled', 'bad_credentials', 'throttled'])
})
