// What Laravel 13 with Fortify wrote, read through the settings that it had.
import { readFileSync } from 'node:fs'
import { Redis } from 'ioredis'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'
import { configured, serviceFor } from './configured.ts'

const recorded = JSON.parse(readFileSync(new URL('../fixtures/laravel/vectors-13.json', import.meta.url), 'utf8'))
const COOKIE = 'my-shop-session'
const SETTINGS = {
  'app.key': recorded.APP_KEY,
  'session.cookie': COOKIE,
  'session.serialization': 'json',
  'cache.prefix': 'my-shop-cache-',
  'database.redis.options.prefix': 'my-shop-database-',
  'auth.guards.web.remember': 10_080,
}
const { fortifyLogin, afterSanctumAndConfirm, afterOwnPasswordChange, twoFactorWithoutConfirm, encryptedJson } =
  recorded

/** The service, as the recording left Laravel, and a browser with its cookies. */
async function replay({ user, session, cookies = {} }, settings = {}, options = {}) {
  const now = () => fortifyLogin.session.last_activity * 1000 + 30_000
  const shop = await serviceFor(configured('cache', { ...SETTINGS, ...settings }), { now, ...options })
  const columns = [user.email, user.password, user.remember_token, user.two_factor_secret]
  shop.db.prepare('update users set email = ?, password = ?, remember_token = ?, two_factor_secret = ?').run(...columns)
  if (session) {
    const values = [session.id, session.user_id, session.payload, session.last_activity]
    shop.db.prepare('insert into sessions (id, user_id, payload, last_activity) values (?, ?, ?, ?)').run(...values)
  }
  const spa = shop.browser()
  for (const [name, { sent }] of Object.entries(cookies)) spa.jar.set(name, sent)
  return { ...shop, spa, status: async () => (await spa.get('/api/user')).status }
}

test("Fortify's login is accepted, with its CSRF cookie", async () => {
  const { spa, status } = await replay(fortifyLogin)
  expect(await status()).toBe(200)
  expect((await spa.post('/logout', {}, { 'x-xsrf-token': undefined })).status).toBe(419)
  expect((await spa.post('/logout', {})).status).toBe(204)
  expect(await status()).toBe(401)
})

test('its remember cookie alone starts a session', async () => {
  const { status, row } = await replay({ ...fortifyLogin, session: undefined })
  expect(await status()).toBe(200)
  expect(JSON.parse(atob(row('select payload from sessions where user_id = 1').payload))).toHaveProperty('_token')
})

test("a login here sets cookies that live as long as Fortify's", async () => {
  const { spa } = await replay({ user: fortifyLogin.user })
  const { cookies } = await spa.logIn(fortifyLogin.user.email, { password: recorded.password, remember: true })
  const lifetimes = (lines) =>
    Object.fromEntries(lines.map((line) => [line.split('=')[0], /Max-Age=(\d+)/.exec(line)[1]]))
  expect(lifetimes(cookies)).toEqual(lifetimes(fortifyLogin.setCookieAttributes))
})

test('the HMAC record and the confirmation count, and the session is left as it is', async () => {
  const { spa, row } = await replay({ ...fortifyLogin, session: afterSanctumAndConfirm.session })
  expect((await spa.get('/user/confirmed-password-status')).json).toEqual({ confirmed: true })
  expect(row('select payload from sessions').payload).toBe(afterSanctumAndConfirm.session.payload)
})

test('after a change of password, neither the session nor the remember cookie counts', async () => {
  expect(await (await replay(afterOwnPasswordChange)).status()).toBe(401)
})

test('an encrypted JSON session is accepted', async () => {
  expect(await (await replay(encryptedJson, { 'session.encrypt': true })).status()).toBe(200)
  expect(await (await replay(encryptedJson)).status()).toBe(401)
})

test('a second factor that was never confirmed keeps the password alone out', async () => {
  const { user } = twoFactorWithoutConfirm
  async function statusWith(features) {
    const { spa, status } = await replay({ user }, { 'fortify.features': features })
    await spa.logIn(user.email, { password: 'password-2' })
    return status()
  }
  expect(await statusWith([])).toBe(200)
  expect(await statusWith(['two-factor-authentication'])).toBe(401)
})

test("with the fortify option, that user is handed to Fortify's challenge", async () => {
  const { user } = twoFactorWithoutConfirm
  const routes = { user: true, login: { fortify: true } }
  const { spa, status } = await replay({ user }, { 'fortify.features': ['two-factor-authentication'] }, { routes })
  expect((await spa.logIn(user.email, { password: 'password-2' })).json).toEqual({ two_factor: true })
  expect(await status()).toBe(401)
})

describe.skipIf(lacks('redis-server'))('in Redis', () => {
  let server
  let redis
  beforeAll(async () => {
    server = await startRedis()
    redis = new Redis(server.url)
  })
  afterAll(() => redis?.quit().then(server.stop))

  async function replayRedis(name, settings) {
    const { key, value, valueBase64, ttl, cookie } = recorded.redis[name]
    await redis.flushall()
    await redis.set(key, value ?? Buffer.from(valueBase64, 'base64'), 'EX', ttl)
    const recording = { user: fortifyLogin.user, cookies: { [COOKIE]: { sent: cookie } } }
    return replay(recording, { 'session.driver': 'redis', ...settings }, { given: { redis } })
  }

  test.each([
    ['stock', {}],
    ["session.prefix = 'session:'", { 'session.prefix': 'session:' }],
    ["database.redis.default.prefix = 'own:'", { 'database.redis.default.prefix': 'own:' }],
    ["database.redis.default.options.prefix = 'opt:'", { 'database.redis.default.options.prefix': 'opt:' }],
    ['options.serializer = PHP', { 'database.redis.options.serializer': 1 }],
  ])('the login with %s is accepted, and revokeAll ends it', async (name, settings) => {
    const { status, sanctum } = await replayRedis(name, settings)
    expect(await status()).toBe(200)
    await sanctum.revokeAll({ id: 1 })
    expect(await redis.keys('*')).toEqual([])
  })

  test.each([
    ['options.serializer = JSON', 'database.redis.options.serializer', 4],
    ['options.compression = ZSTD', 'database.redis.options.compression', 2],
  ])('%s cannot be read, and so is refused at the start', async (name, path, value) => {
    expect(await (await replayRedis(name, {})).status()).toBe(401)
    await expect(replayRedis(name, { [path]: value })).rejects.toThrow(path)
  })
})
