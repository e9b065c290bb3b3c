import { expect, test } from 'vitest'
import { createApp, PASSWORD } from '../support/app.ts'

const HTTPS = { base: 'https://api.example.test' }
const COOKIE = '__Host-sanctum_session'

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
