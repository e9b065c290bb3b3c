import { createSanctum, currentApplicationUrl, fromEnv, memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { createApp } from './support/app.ts'

const create = (options) => createSanctum({ store: memoryStore(), users: { find() {} }, ...options })

describe('bad options throw at start-up, and name the option', () => {
  test.each([
    [{ store: undefined }, 'store'],
    [{ store: memoryStore }, 'store'],
    [{ users: {} }, 'users'],
    [{ statefull: [] }, 'statefull'],
    [{ stateful: 'localhost' }, 'stateful'],
    [{ stateful: ['*'] }, 'stateful.0'],
    [{ stateful: ['ok.test', 'a.test,b.test'] }, 'stateful.1'],
    [{ stateful: ['app.test/path'] }, 'stateful.0'],
    [{ stateful: ['app.*.test'] }, 'stateful.0'],
    [{ stateful: ['app.test:99999'] }, 'stateful.0'],
    [{ expiration: 60 }, 'expiration'],
    [{ expiration: '60' }, 'expiration'],
    [{ expiration: '-1d' }, 'expiration'],
    [{ session: { idle: '0m' } }, 'session.idle'],
    [{ session: '120m' }, 'session'],
    [{ idleExpiration: '1d', trackLastUsed: false }, 'idleExpiration'],
    [{ tokenPrefix: 'a|b' }, 'tokenPrefix'],
    [{ debug: 'false' }, 'debug'],
    [{ trustProxy: true }, 'trustProxy'],
    [{ passwords: { cost: 3 } }, 'passwords.cost'],
    [{ cookie: { name: 'a;b' } }, 'cookie.name'],
    [{ cookie: { csrfName: 'a\r\nb' } }, 'cookie.csrfName'],
    [{ cookie: { domain: 'a.test\n' } }, 'cookie.domain'],
    [{ cookie: { domain: 'a.test; Secure' } }, 'cookie.domain'],
    [{ cookie: { domain: 'localhost:3000' } }, 'cookie.domain'],
    [{ cookie: { sameSite: 'none', secure: false } }, 'cookie'],
    [{ cookie: { name: '__Host-a', domain: 'a.test' } }, 'cookie'],
    [{ loginPage: '/a\r\nSet-Cookie: x' }, 'loginPage'],
    [{ routes: { user: { path: 'me' } } }, 'routes.user.path'],
    [{ routes: { login: true } }, 'users'],
    [{ routes: { broadcasting: true } }, 'broadcasting'],
    [{ routes: { user: { path: '/sanctum/csrf-cookie' } } }, 'routes'],
    [{ owners: { 'App\\Models\\User': { find() {} } } }, 'owners'],
  ])('%j', (options, name) => {
    expect(() => create(options)).toThrow(`option "${name}"`)
  })

  test('and never quote a secret', () => {
    const broadcasting = { key: 'key', secret: 'secret', encryptionKey: 'hunter2' }
    expect(() => create({ broadcasting })).toThrow(/^(?!.*hunter2).*broadcasting.encryptionKey/)
  })
})

test('routes are off unless asked for, and can be moved', async () => {
  const routes = { prefix: '/v1', csrfCookie: { path: '/csrf' }, login: { path: '/in' }, user: false }
  const spa = createApp({ routes }).browser()
  expect((await spa.get('/v1/csrf')).status).toBe(204)
  expect((await spa.post('/v1/in', { email: 'alice@example.test', password: 'password' })).status).toBe(204)
  for (const path of ['/csrf', '/v1/api/user', '/v1/in']) expect((await spa.get(path)).status).toBe(404)
})

describe('fromEnv', () => {
  test("reads Laravel's names", () => {
    const options = fromEnv({
      SANCTUM_STATEFUL_DOMAINS: 'localhost:3000, ::1 ,https://app.test,',
      SANCTUM_TOKEN_PREFIX: 'acme_',
      SESSION_DOMAIN: '.app.test',
      SESSION_LIFETIME: '30',
      SESSION_SECURE_COOKIE: 'TRUE',
      SESSION_SAME_SITE: 'None',
    })
    expect(options).toEqual({
      stateful: ['localhost:3000', '::1', 'https://app.test'],
      tokenPrefix: 'acme_',
      session: { idle: '30m' },
      cookie: { domain: '.app.test', secure: true, sameSite: 'none' },
    })
    expect(() => create(options)).not.toThrow()
  })

  test('takes the text null and an empty value for unset, and then lists APP_URL', () => {
    const unset = {
      SANCTUM_STATEFUL_DOMAINS: 'null',
      SESSION_DOMAIN: 'null',
      SESSION_LIFETIME: '',
      SESSION_SAME_SITE: '(null)',
    }
    const env = { ...unset, APP_URL: 'https://app.test:8443/shop' }
    expect(fromEnv({ ...env, APP_ENV: 'production' })).toEqual({ stateful: ['https://app.test:8443'] })
    expect(fromEnv(env).stateful).toEqual(expect.arrayContaining(['localhost:3000', 'https://app.test:8443']))
    expect(currentApplicationUrl('http://localhost:8000/')).toBe('http://localhost:8000')
  })

  test.each([
    ['SESSION_LIFETIME', '2h'],
    ['SESSION_SECURE_COOKIE', 'maybe'],
    ['SESSION_SAME_SITE', 'loose'],
    ['APP_URL', 'app.test'],
  ])('%s=%s throws by name', (name, value) => {
    expect(() => fromEnv({ [name]: value })).toThrow(name)
  })
})

test('fromEnv leaves alone what is not set, and a long SESSION_LIFETIME is not cut short', () => {
  expect(Object.keys(fromEnv({}))).toEqual(['stateful'])
  expect(fromEnv({ SESSION_LIFETIME: '43200' }).session).toEqual({ idle: '43200m', lifetime: '43200m' })
})

test('no method passes over an option that it does not know', async () => {
  const { sanctum, guard, app, alice } = createApp()
  await expect(sanctum.verifyToken('x', { abilites: ['admin'] })).rejects.toThrow('"abilites" is unknown')
  await expect(sanctum.attempt('a@b', 'x', { ip: '::1' })).rejects.toThrow('"ip" is unknown')
  expect(() => sanctum.channel('room', () => true, { owner: ['team'] })).toThrow('"owner" is unknown')
  app.get('/in', (c) => guard.login(c, alice, { remeber: true })).onError((error, c) => c.text(error.message, 500))
  expect(await (await app.request('/in')).text()).toContain('"remeber" is unknown')
})

test('a method that takes no options says so, and still works as a callback', async () => {
  const { sanctum, alice } = createApp()
  const auth = await sanctum.verifyToken((await sanctum.createToken(alice, 'ci')).plainTextToken)
  const calls = [
    (options) => sanctum.hashPassword('x', options),
    (options) => sanctum.verifyPassword('x', null, alice, options),
    (options) => sanctum.refresh('x', options),
    (options) => sanctum.revokeToken('x', options),
    (options) => sanctum.revokeAll(alice, options),
    (options) => sanctum.revokeAllSessions(options),
    (options) => sanctum.close(options),
    (options) => sanctum.on('login', () => {}, options),
    (options) => sanctum.owner('App\\Models\\User', options),
    ...['tokens', 'sessions'].flatMap((kind) => [
      (options) => sanctum[kind](alice, options),
      (options) => sanctum[kind](alice).list(options),
      (options) => sanctum[kind](alice).revoke('1', options),
      (options) => sanctum[kind](alice).revokeAll(options),
    ]),
    (options) => auth.logout(options),
  ]
  for (const call of calls) await expect(async () => call({ dryRun: true })).rejects.toThrow('"dryRun" is unknown')
  expect(await Promise.all([alice].map(sanctum.revokeAll))).toEqual([{ tokens: 1, sessions: 0 }])
})

test.each([
  [{ refresh: { grace: '1m' } }, 'refresh.grace'],
  [{ refresh: { endOnPasswordChange: true } }, 'refresh.endOnPasswordChange'],
  [{ routes: { confirmPassword: true } }, 'routes.confirmPassword'],
  [{ passwords: { accountThrottle: true } }, 'passwords.accountThrottle'],
])('a feature that needs notes says so at start-up, on a store that has none: %j', (options, name) => {
  const store = { ...createApp().store, notes: undefined }
  expect(() => createApp({ ...options, store })).toThrow(`"${name}" needs a store with notes`)
})

test('/logout can be switched on without /login, and off beside it', async () => {
  const statuses = async (routes) => {
    const spa = createApp({ routes }).browser()
    return [(await spa.post('/login')).status, (await spa.post('/logout')).status]
  }
  expect(await statuses({ login: false, logout: true })).toEqual([404, 401])
  expect(await statuses({ login: true, logout: false })).toEqual([419, 404])
  expect(await statuses({ login: false })).toEqual([404, 404])
})
