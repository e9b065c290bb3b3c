import { createHash } from 'node:crypto'
import { inspect } from 'node:util'
import { crc32 } from 'node:zlib'
import { memoryStore, SanctumError } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { withChecksum } from '../../src/tokens/format.ts'
import { createApp } from '../support/app.ts'
import { vectors } from '../support/fixtures.ts'

const sha256 = (text) => createHash('sha256').update(text).digest('hex')
const row = { ownerType: 'App\\Models\\User', ownerId: '1', name: 'x', abilities: ['*'], extra: {} }
const noTimes = { lastUsedAt: null, expiresAt: null, createdAt: null, updatedAt: null }

describe('format', () => {
  test.each(vectors.token_format)('agrees with Laravel on $secret', async (vector) => {
    expect(vector.prefix + withChecksum(vector.entropy)).toBe(vector.secret)
    const { sanctum, store } = createApp()
    const id = await store.tokens.insert({ ...row, ...noTimes, hash: vector.sha256 })
    expect((await sanctum.verifyToken(`${id}|${vector.secret}`)).user.name).toBe('Alice')
  })

  test('a new token has the prefix and a checksum, and only its hash is stored', async () => {
    const { sanctum, store, alice } = createApp({ tokenPrefix: 'acme_' })
    const { plainTextToken } = await sanctum.createToken(alice, 'ci')
    const [, secret, entropy, checksum] = /^1\|(acme_([A-Za-z0-9]{40})([0-9a-f]{8}))$/.exec(plainTextToken)
    expect(Number.parseInt(checksum, 16)).toBe(crc32(entropy))
    const [stored] = await store.tokens.findByIds(['1'])
    expect(stored.hash).toBe(sha256(secret))
    expect(JSON.stringify(stored)).not.toContain(entropy)
  })
})

describe('verifyToken', () => {
  test('gives the auth object, whose methods survive destructuring', async () => {
    const { sanctum, alice } = createApp()
    const { plainTextToken } = await sanctum.createToken(alice, 'ci', ['read', 'server:*'])
    const { user, tokenCan, tokenCant, currentAccessToken, credential, logout } =
      await sanctum.verifyToken(plainTextToken)
    expect(user.email).toBe('alice@example.test')
    expect(['read', 'READ', 'server:*', 'server:update', '*'].map(tokenCan)).toEqual([true, false, true, false, false])
    expect(tokenCant('write')).toBe(true)
    expect(credential).toEqual({ type: 'token', token: currentAccessToken() })
    await logout()
    expect(await sanctum.verifyToken(plainTextToken)).toBeNull()
  })

  test.each([undefined, null, 5, {}, '', '|', '1|', 'x'.repeat(513), '99999999999999999999|x'])(
    'gives null for %j',
    async (token) => {
      expect(await createApp().sanctum.verifyToken(token)).toBeNull()
    },
  )

  test('a wrong secret, an unknown id and a deleted owner get one and the same answer', async () => {
    const { sanctum, withToken, rows, alice, bob, clock } = createApp({ debug: true })
    await sanctum.createToken(alice, 'expired', ['*'], { expiresIn: '1m' })
    const orphan = await sanctum.createToken(bob, 'orphan')
    rows.pop()
    clock.advance('1h')
    const answers = await Promise.all(['1|wrong', '7|wrong', orphan.plainTextToken].map((token) => withToken(token)))
    expect(answers[0].reason).toBe('token_invalid')
    expect(new Set(answers.map(({ text }) => text)).size).toBe(1)
  })

  test('takes abilities as a route does', async () => {
    const { sanctum, alice } = createApp()
    const { plainTextToken } = await sanctum.createToken(alice, 'ci', ['read'])
    const asked = [{ ability: 'read' }, { ability: ['read', 'write'] }, { abilities: ['read', 'write'] }]
    const results = await Promise.all(asked.map((options) => sanctum.verifyToken(plainTextToken, options)))
    expect(results.map(Boolean)).toEqual([true, true, false])
  })

  test('a token stops working at its expiry', async () => {
    const { sanctum, withToken, alice, clock } = createApp()
    const { plainTextToken } = await sanctum.createToken(alice, 'ci', ['*'], {
      expiresAt: new Date(clock.now() + 60_000),
    })
    clock.advance('59s')
    expect((await withToken(plainTextToken)).status).toBe(200)
    clock.advance('1s')
    expect((await withToken(plainTextToken)).reason).toBe('token_expired')
  })

  test('a token reports the earlier of its own expiry and the global one', async () => {
    const { sanctum, alice, clock } = createApp({ expiration: '2h' })
    for (const expiresIn of [undefined, '1h', '3h']) await sanctum.createToken(alice, 'ci', ['*'], { expiresIn })
    const hours = (await sanctum.tokens(alice).list()).map(({ expiresAt }) => (expiresAt - clock.now()) / 3_600_000)
    expect(hours).toEqual([2, 1, 2])
  })

  test.each([0, '0m', null])('an expiration of %j is none', async (expiration) => {
    const { sanctum, alice } = createApp({ expiration })
    expect((await sanctum.createToken(alice, 'ci')).accessToken.expiresAt).toBeNull()
  })
})

describe('createToken', () => {
  test.each([
    ['name', '', ['*']],
    ['name', 'x'.repeat(256), ['*']],
    ['name', 'a\u001b[2Jb', ['*']],
    ['name', 'half \ud83d', ['*']],
    ['abilities', 'ci', 'read'],
    ['abilities', 'ci', ['x'.repeat(256)]],
    ['abilities', 'ci', Array.from({ length: 1001 }, (_, n) => `a${n}`)],
  ])('refuses a bad %s, and stores nothing', async (field, name, abilities) => {
    const { sanctum, alice } = createApp()
    const error = await sanctum.createToken(alice, name, abilities).catch((thrown) => thrown)
    expect(error).toBeInstanceOf(SanctumError)
    expect(Object.keys(error.errors)).toEqual([field])
    expect(await sanctum.tokens(alice).list()).toEqual([])
  })

  test('takes a name of 255 emoji and 1,000 abilities', async () => {
    const { sanctum, alice } = createApp()
    const { accessToken } = await sanctum.createToken(
      alice,
      '🔑'.repeat(255),
      Array.from({ length: 1000 }, (_, n) => `a${n}`),
    )
    expect(accessToken.abilities).toHaveLength(1000)
  })

  test('refuses an ability that was not declared', async () => {
    const { sanctum, alice, guard } = createApp({ abilities: ['read'] })
    await expect(sanctum.createToken(alice, 'ci', ['raed'])).rejects.toThrow('"raed" is unknown')
    expect(() => guard.abilities('raed')).toThrow('"raed"')
  })

  test.each([
    [new Date(Date.UTC(2037, 0)), /options|argument/],
    [{ expiresAt: new Date(Number.NaN) }, /expiresAt/],
    [{ expiresAt: '2037-01-01' }, /expiresAt/],
    [{ expiresIn: 3600 }, /expiresIn.*unit/],
    [{ expires_at: new Date() }, /expires_at.*unknown/],
    [{ expiresIn: '1h', expiresAt: new Date() }, /expiresIn/],
  ])('never takes the expiry %j for none', async (options, message) => {
    const { sanctum, alice } = createApp()
    await expect(sanctum.createToken(alice, 'ci', ['*'], options)).rejects.toThrow(message)
  })

  test.each([{}, { id: null }, { id: 2 ** 53 }, { id: {} }, undefined])('refuses the owner %j', async (owner) => {
    await expect(createApp().sanctum.createToken(owner, 'ci')).rejects.toThrow('"id"')
  })

  test('the plain token does not show in a log line', async () => {
    const { sanctum, alice } = createApp()
    const pair = await sanctum.createTokenPair(alice, 'phone')
    expect(inspect(pair)).toContain('phone')
    expect(inspect(pair)).not.toContain(pair.plainTextToken)
    expect(inspect(pair)).not.toContain(pair.refreshToken)
  })
})

describe('extension points', () => {
  test('getToken reads the token from elsewhere, and the header still works', async () => {
    const { sanctum, alice, browser, withToken } = createApp({
      getToken: (request) => request.query('key') ?? request.header('X-Key'),
    })
    const { plainTextToken } = await sanctum.createToken(alice, 'ci')
    expect((await browser().get(`/api/user?key=${encodeURIComponent(plainTextToken)}`)).status).toBe(200)
    expect((await browser().get('/api/user', { 'x-key': plainTextToken })).status).toBe(200)
    expect((await withToken(plainTextToken)).status).toBe(200)
  })

  test('validateToken lets a token in only with true', async () => {
    const verdicts = { yes: true, no: false, truthy: 'true', silent: undefined }
    const { sanctum, alice, withToken } = createApp({
      validateToken: async (token, user) => user.id === 1 && verdicts[token.name],
    })
    const statuses = []
    for (const name in verdicts)
      statuses.push((await withToken((await sanctum.createToken(alice, name)).plainTextToken)).status)
    expect(statuses).toEqual([200, 401, 401, 401])
  })
})

describe('the token routes', () => {
  test('are for sessions alone by default', async () => {
    const { sanctum, alice, withToken } = createApp()
    const { plainTextToken } = await sanctum.createToken(alice, 'ci')
    expect(await withToken(plainTextToken, '/api/tokens')).toMatchObject({ status: 403, reason: 'session_required' })
  })

  test('a token mints none that outlives it, and hands on its extra columns', async () => {
    const { sanctum, alice, withToken } = createApp({ store: memoryStore(), routes: { tokens: { allowTokens: true } } })
    const maker = await sanctum.createToken(alice, 'ci', ['read'], { expiresIn: '1h', extra: { tenant: 7 } })
    const mint = (body) => withToken(maker.plainTextToken, '/api/tokens/create', 'POST', { token_name: 'x', ...body })
    expect((await mint({ expires_at: '2031-01-01' })).json.errors).toHaveProperty('expires_at')
    expect((await mint({ abilities: ['read', 'write'] })).reason).toBe('ability_missing')
    const minted = await sanctum.verifyToken((await mint({ extra: { tenant: 8 }, tenant: 8 })).json.token)
    expect(minted.currentAccessToken()).toMatchObject({ expiresAt: maker.accessToken.expiresAt, extra: { tenant: 7 } })
  })

  test.each([
    ['2031-02-03', '2031-02-03T00:00:00.000Z'],
    ['2031-02-03 04:05:06', '2031-02-03T04:05:06.000Z'],
    ['2031-02-03T04:05:06.789000+08:00', '2031-02-02T20:05:06.000Z'],
    ['2031-02-30', undefined],
    ['03/02/2031', undefined],
    [1927843200, undefined],
  ])('reads the expiry %j as %s', async (expires_at, instant) => {
    const { sanctum, alice, browser } = createApp()
    const spa = browser()
    await spa.logIn()
    expect((await spa.post('/api/tokens/create', { token_name: 'x', expires_at })).status).toBe(instant ? 200 : 422)
    expect((await sanctum.tokens(alice).list())[0]?.expiresAt.toISOString()).toBe(instant)
  })
})

describe('the mobile routes', () => {
  const phone = { email: 'alice@example.test', password: 'password', device_name: 'phone' }

  test('the app picks abilities, expiry, the JSON form and a default name', async () => {
    const mobileToken = { json: true, abilities: (user) => [`as:${user.name}`], expiresIn: '1d', deviceName: 'nuxt' }
    const { sanctum, browser, clock } = createApp({ routes: { mobileToken } })
    const answer = await browser({ origin: '' }).post('/api/sanctum/token', {
      ...phone,
      device_name: undefined,
      abilities: ['*'],
    })
    expect(answer.headers.get('cache-control')).toBe('no-store')
    const expiresAt = new Date(clock.now() + 86_400_000)
    expect((await sanctum.verifyToken(answer.json.token)).currentAccessToken()).toMatchObject({
      name: 'nuxt',
      abilities: ['as:Alice'],
      expiresAt,
    })
  })

  test('with the refresh route on, they give and renew pairs', async () => {
    const { browser, withToken, clock } = createApp({ routes: { refresh: true } })
    const client = browser({ origin: '' })
    const first = (await client.post('/api/sanctum/token', phone)).json
    clock.advance('16m')
    expect((await withToken(first.token)).reason).toBe('token_expired')
    expect((await withToken(first.refresh_token)).reason).toBe('token_invalid')
    const second = (await client.post('/api/sanctum/refresh', { refresh_token: first.refresh_token })).json
    expect(second.expires_at).toBe('2030-01-01T00:31:00.000000Z')
    expect((await withToken(second.token)).status).toBe(200)
    expect((await client.post('/api/sanctum/refresh', { refresh_token: first.refresh_token })).status).toBe(401)
    expect((await client.post('/api/sanctum/refresh', {})).json.errors).toHaveProperty('refresh_token')
  })
})

test('abilities that are each within the limit are refused past 65,535 bytes in all', async () => {
  const { sanctum, alice } = createApp()
  const create = (length) =>
    sanctum.createToken(
      alice,
      'ci',
      Array.from({ length }, (_, n) => String(n).padEnd(255, 'x')),
    )
  expect((await create(254)).accessToken.abilities).toHaveLength(254)
  await expect(create(255)).rejects.toMatchObject({ status: 422 })
})

test('a family keeps its place under maxTokensPerOwner while it can be refreshed, and no longer', async () => {
  const { sanctum, alice, clock } = createApp({ maxTokensPerOwner: 1, idleExpiration: '7d' })
  await sanctum.createTokenPair(alice, 'phone')
  clock.advance('6d')
  await expect(sanctum.createToken(alice, 'ci')).rejects.toThrow('At most 1')
  clock.advance('2d')
  expect((await sanctum.createToken(alice, 'ci')).accessToken.name).toBe('ci')
})

test('validateToken gets the request where there is one, so a column can tie a token to an address', async () => {
  const validateToken = (token, _, request) => token.extra.allowed_ip === request?.address
  const { sanctum, alice, browser } = createApp({ validateToken, routes: { refresh: true } })
  const pair = await sanctum.createTokenPair(alice, 'ci', ['*'], { extra: { allowed_ip: '192.0.2.1' } })
  const statusesFrom = async (address) => [
    (await browser({ address }).get('/api/user', { authorization: `Bearer ${pair.plainTextToken}` })).status,
    (await browser({ address }).post('/api/sanctum/refresh', { refresh_token: pair.refreshToken })).status,
  ]
  expect(await sanctum.verifyToken(pair.plainTextToken)).toBeNull()
  expect([await statusesFrom('192.0.2.2'), await statusesFrom('192.0.2.1')]).toEqual([
    [401, 401],
    [200, 200],
  ])
})

test('a token with a time that the store cannot read is refused, and the developer hears the column once', async () => {
  const { sanctum, store, alice, errors } = createApp()
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  const [row] = await store.tokens.findByIds(['1'])
  store.tokens.findByIds = async () => [{ ...row, unreadable: 'expires_at' }]
  for (const _ of [1, 2]) expect(await sanctum.verifyToken(plainTextToken)).toBeNull()
  expect(errors).toMatchObject([{ message: expect.stringContaining('expires_at') }])
})
