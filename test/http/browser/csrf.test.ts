import { beforeEach, describe, expect, test } from 'vitest'
import { createApp } from '../../support/app.ts'

const NO_TOKEN = { 'x-xsrf-token': undefined }
let made
let spa

beforeEach(async () => {
  made = createApp()
  made.app.all('/page', made.guard.auth({ web: true }), (c) => c.text('page'))
  made.app.all('/api/any', made.guard.auth(), (c) => c.text('any'))
  spa = made.browser()
  await spa.logIn()
})

describe('CSRF', () => {
  test.each(['application/json', 'text/plain', 'application/x-www-form-urlencoded', 'Multipart/Form-Data', undefined])(
    'the check does not depend on the Content-Type %s',
    async (type) => {
      expect((await spa.post('/api/orders', Buffer.from('x'), { ...NO_TOKEN, 'content-type': type })).status).toBe(419)
    },
  )

  test.each(['POST', 'PUT', 'PATCH', 'DELETE', 'PURGE'])('%s needs the token', async (method) => {
    expect((await spa.send(method, '/api/any', { headers: NO_TOKEN })).status).toBe(419)
    expect((await spa.send(method, '/api/any')).status).toBe(200)
  })

  test.each([
    ['same-origin', 200],
    ['same-site', 419],
    ['none', 419],
  ])('Sec-Fetch-Site: %s without a token gives %i', async (site, status) => {
    expect((await spa.post('/api/orders', undefined, { ...NO_TOKEN, 'sec-fetch-site': site })).status).toBe(status)
  })

  test("a planted pair fails, even a guest's real one beside the session's cookie", async () => {
    const attacker = made.browser()
    await attacker.get('/sanctum/csrf-cookie')
    const token = attacker.jar.get('XSRF-TOKEN')
    const cookie = `sanctum_session=${attacker.jar.get('sanctum_session')}; XSRF-TOKEN=${token}; sanctum_session=${spa.jar.get('sanctum_session')}`
    expect((await spa.post('/api/orders', undefined, { cookie, 'x-xsrf-token': token })).reason).toBe('csrf_mismatch')
  })

  test('a 419 repairs a wrong cookie, so that one retry works', async () => {
    spa.jar.set('XSRF-TOKEN', 'stale')
    expect((await spa.post('/api/orders')).status).toBe(419)
    expect(await spa.post('/api/orders')).toMatchObject({ status: 200, cookies: [] })
  })

  test("a forged login tries no password, and the app's own login has the same check", async () => {
    const { app, guard, browser, alice } = createApp()
    app.post('/two-factor', (c) => guard.login(c, alice).then(() => c.body(null, 204)))
    const guest = browser()
    await guest.get('/sanctum/csrf-cookie')
    for (let n = 0; n < 6; n++) {
      expect((await guest.post('/login', { email: alice.email, password: 'nope' }, NO_TOKEN)).status).toBe(419)
    }
    expect((await guest.post('/two-factor', undefined, NO_TOKEN)).reason).toBe('csrf_header_missing')
    expect((await guest.post('/two-factor', undefined, { origin: 'https://evil.test' })).reason).toBe(
      'origin_not_stateful',
    )
    expect((await guest.get('/api/user')).status).toBe(401)
    expect((await guest.logIn()).status).toBe(204)
  })
})

describe('web routes', () => {
  test.each([
    ['GET', { origin: undefined }, 200],
    ['GET', { origin: undefined, referer: 'https://mail.test/' }, 200],
    ['POST', { origin: undefined }, 200],
    ['POST', { origin: undefined, ...NO_TOKEN }, 419],
    ['POST', { origin: 'https://evil.test' }, 419],
    ['POST', { origin: 'null' }, 419],
    ['POST', { origin: undefined, 'sec-fetch-site': 'cross-site' }, 419],
    ['GET', { origin: 'https://evil.test', upgrade: 'websocket' }, 401],
  ])(
    'a web route weighs the origin, the token and an upgrade: %s with %j gives %i',
    async (method, headers, status) => {
      expect((await spa.send(method, '/page', { headers })).status).toBe(status)
    },
  )

  test('a stricter guard after a web one still asks for the origin', async () => {
    const { app, guard, browser } = createApp()
    app.get('/both', guard.auth({ web: true }), guard.auth(), (c) => c.text('in'))
    const client = browser({ origin: '' })
    await client.logIn()
    expect((await client.get('/both')).reason).toBe('origin_missing')
  })
})

describe('two cookies with one name', () => {
  const both = (...jars) => ({ cookie: jars.map((jar) => `sanctum_session=${jar.get('sanctum_session')}`).join('; ') })

  test('a stale one hides no live one, in either order', async () => {
    const stale = new Map(spa.jar)
    await spa.logIn()
    expect((await spa.post('/api/orders', undefined, both(stale, spa.jar))).status).toBe(200)
    expect((await spa.post('/api/orders', undefined, both(spa.jar, stale))).status).toBe(200)
  })

  test('live ones of two users let neither in', async () => {
    const bobs = made.browser()
    await bobs.logIn('bob@example.test')
    expect((await spa.get('/api/user', both(bobs.jar, spa.jar))).status).toBe(401)
  })
})
