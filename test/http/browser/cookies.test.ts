import { describe, expect, test } from 'vitest'
import { createApp, PASSWORD } from '../../support/app.ts'

const HTTPS = { base: 'https://api.test' }
const COOKIE = '__Host-sanctum_session'
const withoutValue = (line) => line.replace(/=[^;]*/, '')

const PLAIN = 'sanctum_session; Path=/; HttpOnly; SameSite=Lax'
const LOCKED = '__Host-sanctum_session; Path=/; HttpOnly; Secure; SameSite=Lax'
const FORWARDED = { 'x-forwarded-proto': 'https' }

test.each([
  ['plain HTTP', {}, {}, {}, PLAIN],
  ['HTTPS', {}, HTTPS, {}, LOCKED],
  ['a proxy that is not trusted', {}, {}, FORWARDED, PLAIN],
  ['a trusted proxy that ends TLS', { trustProxy: 1 }, {}, FORWARDED, LOCKED],
  [
    'a shared domain',
    { cookie: { domain: 'api.test' } },
    HTTPS,
    {},
    'sanctum_session; Domain=api.test; Path=/; HttpOnly; Secure; SameSite=Lax',
  ],
  [
    "another site's frame",
    { cookie: { name: 'id', sameSite: 'none', partitioned: true } },
    {},
    {},
    'id; Path=/; HttpOnly; Secure; Partitioned; SameSite=None',
  ],
])('the cookies get the name and attributes that suit %s', async (_, options, client, headers, line) => {
  const answer = await createApp(options).browser(client).get('/sanctum/csrf-cookie', headers)
  expect(withoutValue(answer.cookies[1])).toBe(line)
  expect(answer.cookies[0]).toMatch(/^XSRF-TOKEN=[\w-]+;(?!.*HttpOnly)/)
  expect(answer.headers.get('cache-control')).toBe('no-store')
})

test('on HTTPS a cookie without the __Host- prefix, which a subdomain could plant, does not count', async () => {
  const { browser } = createApp()
  const spa = browser(HTTPS)
  await spa.logIn()
  const value = spa.jar.get('__Host-sanctum_session')
  expect((await browser(HTTPS).get('/api/user', { cookie: `sanctum_session=${value}` })).status).toBe(401)
  // A server-side renderer forwards the browser's cookie over plain HTTP.
  expect((await browser().get('/api/user', { cookie: `__Host-sanctum_session=${value}` })).status).toBe(200)
})

test('each login gets a new id of 256 bits, and earlier logins go on', async () => {
  const { browser } = createApp()
  const browsers = Array.from({ length: 40 }, () => browser(HTTPS))
  for (const each of browsers) await each.logIn()
  const ids = browsers.map(({ jar }) => Buffer.from(jar.get(COOKIE).slice('s.'.length), 'base64url'))
  expect(new Set(ids.map(({ length }) => length))).toEqual(new Set([32]))
  // A counter, a clock or padding would leave some byte with few values.
  for (let at = 0; at < 32; at++) expect(new Set(ids.map((id) => id[at])).size).toBeGreaterThan(20)
  for (const each of browsers) expect((await each.get('/api/user')).status).toBe(200)
})

test('the session id is sent in an HttpOnly cookie and nowhere else', async () => {
  const spa = createApp({ debug: true }).browser(HTTPS)
  const answers = [
    await spa.logIn(),
    await spa.get('/sanctum/csrf-cookie'),
    await spa.get('/api/user'),
    await spa.get('/api/sessions'),
    await spa.get('/api/user', { origin: 'https://other.test' }),
    await spa.post('/api/orders', undefined, { 'x-xsrf-token': 'wrong' }),
  ]
  const sent = answers.flatMap(({ headers, text }) => [text, ...[...headers].map((header) => header.join(': '))])
  expect(sent.filter((line) => line.includes(spa.jar.get(COOKIE).slice(2)))).toEqual([
    expect.stringMatching(/^set-cookie: __Host-sanctum_session=.*; HttpOnly/),
  ])
})

test('cookies stay under 100 bytes, however large the user and the request', async () => {
  const { alice, browser } = createApp()
  alice.name = 'x'.repeat(5000)
  const spa = browser(HTTPS)
  await spa.get('/sanctum/csrf-cookie')
  const login = { email: alice.email, password: PASSWORD, remember: true }
  expect((await spa.post('/login', login, { 'user-agent': alice.name })).cookies).toHaveLength(2)
  for (const [name, value] of spa.jar) expect(name.length + value.length).toBeLessThan(100)
})

test('names with the __Secure- prefix make both cookies Secure, and work with a domain', async () => {
  const cookie = { name: '__Secure-session', csrfName: '__Secure-XSRF', domain: 'example.test' }
  const spa = createApp({ cookie }).browser({ base: 'http://api.example.test' })
  expect((await spa.get('/sanctum/csrf-cookie')).cookies).toEqual([
    expect.stringMatching(/^__Secure-XSRF=.*; Domain=example.test;.*; Secure/),
    expect.stringMatching(/^__Secure-session=.*; Domain=example.test;.*; Secure/),
  ])
  const login = { email: 'alice@example.test', password: PASSWORD }
  await spa.post('/login', login, { 'x-xsrf-token': spa.jar.get('__Secure-XSRF') })
  expect((await spa.get('/api/user')).status).toBe(200)
})

test.each(['name', 'csrfName', 'domain', 'sameSite'])('cookie.%s refuses a semicolon, CR and LF anywhere', (option) => {
  expect(() => createApp({ cookie: { [option]: 'lax' } })).not.toThrow()
  for (const stray of [';', '\r', '\n']) {
    for (const value of [`${stray}lax`, `lax${stray}lax`, `lax${stray}`])
      expect(() => createApp({ cookie: { [option]: value } })).toThrow(`"cookie.${option}"`)
  }
})

test.each([
  ['same-origin', undefined, 200],
  ['same-site', 'http://localhost:3000/', 200],
  ['same-site', 'http://localhost:4000/', 401],
  ['same-site', undefined, 401],
  ['cross-site', 'https://other.test/', 401],
  ['cross-site', undefined, 401],
])('the cookie counts only for what a first-party page embeds: %s from %s gives %i', async (site, referer, status) => {
  const spa = createApp().browser()
  await spa.logIn()
  const image = { 'sec-fetch-site': site, 'sec-fetch-mode': 'no-cors', 'sec-fetch-dest': 'image' }
  const answer = await spa.get('/api/user?callback=f', { ...image, referer, origin: undefined })
  expect([answer.status, answer.headers.get('content-type')]).toEqual([status, 'application/json'])
})

describe("the app's own answers", () => {
  const withPages = (options?) => {
    const made = createApp(options)
    const answer = (c) => c.text('page', 200, c.req.query('cache') ? { 'cache-control': c.req.query('cache') } : {})
    made.app.get('/open', answer).get('/guarded', made.guard.auth(), answer)
    made.app.get('/optional', (c) => made.guard.authenticate(c).then(() => answer(c)))
    return made
  }

  test('give a guest no cookie, so a slow one cannot undo a login and a file keeps its caching', async () => {
    const guest = withPages().browser()
    for (const path of ['/open', '/optional', '/nowhere']) expect((await guest.get(path)).cookies).toEqual([])
    expect((await guest.get('/open?cache=public')).headers.get('cache-control')).toBe('public')
  })

  test('do not replace a cookie that has timed out, though our refusal does', async () => {
    const { browser, clock } = withPages()
    const spa = browser()
    await spa.logIn()
    clock.advance('3h')
    expect((await spa.get('/optional')).cookies).toEqual([])
    expect((await spa.get('/guarded')).cookies).toHaveLength(2)
  })

  test('are private where a cookie unlocked them, unless the app says otherwise', async () => {
    const { browser, sanctum, alice, withToken } = withPages()
    const spa = browser()
    await spa.logIn()
    const cachingOf = async (answer) => (await answer).headers.get('cache-control')
    for (const path of ['/guarded', '/optional']) expect(await cachingOf(spa.get(path))).toBe('private')
    expect(await cachingOf(spa.get('/guarded?cache=max-age=5'))).toBe('max-age=5')
    expect(await cachingOf(spa.get('/open'))).toBeNull()
    expect(await cachingOf(withToken((await sanctum.createToken(alice, 'ci')).plainTextToken, '/guarded'))).toBeNull()
  })

  test("repair a live session's CSRF cookie, unless a shared cache may keep them", async () => {
    const spa = withPages().browser()
    await spa.logIn()
    const token = spa.jar.get('XSRF-TOKEN')
    spa.jar.delete('XSRF-TOKEN')
    for (const cache of ['public', 's-maxage=60', 'max-age=60']) {
      const { cookies, headers } = await spa.get(`/guarded?cache=${cache}`)
      expect([cookies, headers.get('cache-control')]).toEqual([[], cache])
    }
    expect((await spa.get('/guarded')).headers.get('cache-control')).toBe('no-store')
    expect(spa.jar.get('XSRF-TOKEN')).toBe(token)
  })

  test.each(['CDN-Cache-Control', 'Vercel-CDN-Cache-Control', 'Surrogate-Control'])(
    'never let %s keep a cookie in a CDN',
    async (name) => {
      const { app, guard, alice, browser } = withPages()
      const answer = (c) => c.text('page', 200, { [name]: 'max-age=600' })
      app.get('/cached', guard.auth(), answer).get('/in', (c) => guard.login(c, alice).then(() => answer(c)))
      const spa = browser()
      expect((await spa.get('/in')).headers.get(name)).toBe('no-store')
      spa.jar.delete('XSRF-TOKEN')
      const { cookies, headers } = await spa.get('/cached')
      expect([cookies, headers.get(name)]).toEqual([[], 'max-age=600'])
    },
  )
})

test("our refusals give a first-party guest its cookies, and nobody else's do", async () => {
  const { browser } = createApp()
  expect((await browser().get('/api/user')).cookies).toHaveLength(2)
  expect((await browser({ origin: '' }).get('/api/user')).cookies).toEqual([])
  expect((await browser({ origin: 'https://evil.test' }).post('/login')).cookies).toEqual([])
})
