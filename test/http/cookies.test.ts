import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

const HTTPS = { base: 'https://api.test' }
const withoutValue = (line) => line.replace(/=[^;]*/, '')

test.each([
  [{}, {}, {}, 'sanctum_session; Path=/; HttpOnly; SameSite=Lax'],
  [{}, HTTPS, {}, '__Host-sanctum_session; Path=/; HttpOnly; Secure; SameSite=Lax'],
  [{}, {}, { 'x-forwarded-proto': 'https' }, 'sanctum_session; Path=/; HttpOnly; SameSite=Lax'],
  [
    { trustProxy: 1 },
    {},
    { 'x-forwarded-proto': 'https' },
    '__Host-sanctum_session; Path=/; HttpOnly; Secure; SameSite=Lax',
  ],
  [
    { cookie: { domain: 'api.test' } },
    HTTPS,
    {},
    'sanctum_session; Domain=api.test; Path=/; HttpOnly; Secure; SameSite=Lax',
  ],
  [
    { cookie: { name: 'id', sameSite: 'none', partitioned: true } },
    {},
    {},
    'id; Path=/; HttpOnly; Secure; Partitioned; SameSite=None',
  ],
])('%j at %j with %j sets %s', async (options, client, headers, line) => {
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

test("any first-party answer repairs missing cookies, and nobody else's gets any", async () => {
  const { browser } = createApp()
  expect((await browser().get('/nowhere')).cookies).toHaveLength(2)
  expect((await browser({ origin: '' }).get('/api/user')).cookies).toEqual([])
  expect((await browser({ origin: 'https://evil.test' }).post('/login')).cookies).toEqual([])
})
