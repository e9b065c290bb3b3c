import { sanctumNext } from 'sanctum-ts/next'
import { expect, test, vi } from 'vitest'
import { ALICE, browserFor, createShop, FROM, next } from './hosts.ts'

// Next.js is not installed here, and this is what Vite makes of its name.
vi.mock('__vite-optional-peer-dep:next/headers.js:sanctum-ts', async () => (await import('./hosts.ts')).nextHeaders)

function start() {
  const shop = createShop()
  const guard = sanctumNext(shop.sanctum)
  const name = async () => (await guard.authenticate())?.user.name ?? 'guest'
  let host
  const browser = browserFor((request) => host(request))
  async function run(method, headers, code, options = {}) {
    host = next(code, options)
    return browser.send(method, '/', { headers })
  }
  const logIn = (headers = FROM.ownPage, fields = ALICE) => run('POST', headers, () => guard.loginWithPassword(fields))
  return { ...shop, guard, browser, name, run, logIn }
}

test('a render looks the user up once, and the next render looks again', async () => {
  const { run, logIn, name, counts, sanctum, alice } = start()
  await logIn()
  counts.lookUps = 0
  const render = async () =>
    (await run('GET', {}, async () => [...(await Promise.all([name(), name()])), await name()])).json
  expect(await render()).toEqual(['Alice', 'Alice', 'Alice'])
  expect(counts.lookUps).toBe(1)
  await sanctum.sessions(alice).revokeAll()
  expect(await render()).toEqual(['guest', 'guest', 'guest'])
})

test('a shared look-up still applies the options of each call', async () => {
  const { run, guard, sanctum, alice } = start()
  const { plainTextToken } = await sanctum.createToken(alice, 'phone', ['read'])
  const reasons = async () =>
    (await Promise.all(['read', 'write'].map((abilities) => guard.check({ abilities })))).map(
      ({ refusal }) => refusal?.reason,
    )
  const { json } = await run('GET', { authorization: `Bearer ${plainTextToken}` }, reasons)
  expect(json).toEqual([null, 'ability_missing'])
})

test.each([
  ['the own page', FROM.ownPage, 'Alice'],
  ['the own page on plain HTTP', FROM.ownPlainPage, 'Alice'],
  ['the own page behind a proxy', { origin: 'http://www.test', 'x-forwarded-host': 'www.test' }, 'Alice'],
  ['a foreign page', FROM.foreignForm, 'guest'],
  ['a foreign page on plain HTTP', FROM.foreignPlainForm, 'guest'],
  ['the same host with another scheme', { ...FROM.foreignForm, origin: 'http://shop.test' }, 'guest'],
  ['a page that hides its origin', { origin: 'null', accept: 'text/html' }, 'guest'],
  ['nowhere', {}, 'guest'],
])('the user of an action from %s', async (_, headers, expected) => {
  const { run, logIn, name } = start()
  await logIn()
  expect((await run('POST', headers, name)).json).toBe(expected)
})

test('read-only cookies do not make a forged post a read', async () => {
  const { run, logIn, name } = start()
  await logIn()
  expect((await run('POST', FROM.foreignForm, name, { isRender: true })).json).toBe('guest')
})

test('a forged login and a throttled one are values', async () => {
  const { logIn, sanctum, alice } = start()
  expect((await logIn(FROM.foreignForm)).json).toMatchObject({ user: null, refusal: { status: 419 } })
  for (let failures = 0; failures < 5; failures++) await logIn(FROM.ownPage, { ...ALICE, password: 'wrong' })
  expect((await logIn()).json).toMatchObject({ user: null, refusal: { status: 429, reason: 'throttled' } })
  expect(await sanctum.sessions(alice).list()).toEqual([])
})

test('a render cannot log in, and leaves no session behind', async () => {
  const { run, guard, sanctum, alice } = start()
  for (const logIn of [() => guard.login(alice), () => guard.loginWithPassword(ALICE)])
    await expect(run('GET', {}, logIn)).rejects.toThrow('does not allow during a render')
  expect(await sanctum.sessions(alice).list()).toEqual([])
})

test("a render gives a form's token only if the browser has its cookie", async () => {
  const { run, guard, logIn, browser, clock } = start()
  const render = () => run('GET', {}, () => guard.authenticate().then(() => guard.csrfToken()))
  await expect(render()).rejects.toThrow('does not allow during a render')
  await logIn()
  expect((await render()).json).toBe(browser.jar.get('XSRF-TOKEN'))
  clock.advance('3h')
  await expect(render()).rejects.toThrow('does not allow during a render')
})

test('an X-Forwarded-For that no trusted proxy wrote is no address', async () => {
  const { logIn, sanctum, alice } = start()
  await logIn({ ...FROM.ownPage, 'x-forwarded-for': '198.51.100.9' })
  expect(await sanctum.sessions(alice).list()).toMatchObject([{ address: null }])
})

test('a route handler can be called outside Next.js', async () => {
  const { guard, sanctum, alice } = start()
  const { plainTextToken } = await sanctum.createToken(alice, 'phone')
  const GET = guard.auth((_request, auth) => Response.json(auth.user.name))
  const headers = { authorization: `Bearer ${plainTextToken}` }
  expect(await (await GET(new Request('http://shop.test', { headers }))).json()).toBe('Alice')
  expect((await GET(new Request('http://shop.test'))).status).toBe(401)
})

test.each(['auth', 'middleware', 'proxy'])('guard.%s, exported without being called, is an error', (method) => {
  expect(() => start().guard[method](new Request('http://shop.test'), {})).toThrow(`guard.${method} must be called`)
})

test('the proxy leaves a Server Action at the path of a built-in route to the app', async () => {
  const browser = browserFor(next(start().guard.proxy(() => new Response('the app'))))
  expect((await browser.post('/login', ALICE, { ...FROM.ownPage, 'next-action': 'id' })).text).toBe('the app')
  expect((await browser.post('/login', ALICE, FROM.ownPage)).status).toBe(204)
})
