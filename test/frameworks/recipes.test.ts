// The manual's recipes, each as a SPA and a mobile app use it.
import { once } from 'node:events'
import { cpSync } from 'node:fs'
import { createTRPCClient, httpLink } from '@trpc/client'
import { expect, test } from 'vitest'
import { createBrowser, PASSWORD, SPA } from '../support/app.ts'
import { freePort } from '../support/programs.ts'
import { ASTRO, createProject, ELYSIA, REACT_ROUTER } from './projects.ts'
import { guard, server as koa, router } from './recipes/koa.ts'
import { server as trpc } from './recipes/trpc.ts'

async function listen(server, onTestFinished) {
  onTestFinished(() => server.close().closeAllConnections())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

/** `files` says where each of the recipe's files goes. `command` finds its port in $PORT. */
async function start(onTestFinished, setUp, files, command) {
  const PORT = String(await freePort())
  const project = createProject(onTestFinished, { ...setUp, env: { PORT } })
  for (const [from, to] of Object.entries(files)) cpSync(`recipes/${from}`, project.path(to), { recursive: true })
  await project.shell(`${command} >&2 &
    curl -s -o /dev/null --noproxy '*' --retry 200 --retry-delay 1 --retry-connrefused localhost:$PORT/api/me`)
  return `http://localhost:${PORT}`
}

async function expectTokensAndSessions(base) {
  const phone = createBrowser(fetch, { base, origin: '' })
  expect(await phone.get('/api/me')).toMatchObject({ status: 401, reason: 'no_credentials' })
  const login = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }
  const { text: token } = await phone.post('/api/sanctum/token', login)
  expect((await phone.get('/api/me', { authorization: `Bearer ${token}` })).json).toEqual({ name: 'Alice' })

  const spa = createBrowser(fetch, { base })
  const preflight = await spa.send('OPTIONS', '/api/me', { headers: { 'access-control-request-method': 'POST' } })
  expect([preflight.status, preflight.headers.get('access-control-allow-credentials')]).toEqual([204, 'true'])
  expect((await spa.logIn()).status).toBe(204)
  const { json, headers } = await spa.post('/api/me', {})
  expect([json, headers.get('access-control-allow-origin'), headers.get('cache-control')]).toEqual([
    { name: 'Alice' },
    SPA,
    'private',
  ])
  expect((await spa.post('/api/me', {}, { 'x-xsrf-token': undefined })).reason).toBe('csrf_header_missing')
  expect((await spa.post('/logout', {})).status).toBe(204)
  expect((await spa.get('/api/me')).status).toBe(401)
}

async function expectKnownAddress(base) {
  const spa = createBrowser(fetch, { base })
  await spa.logIn()
  expect((await spa.get('/api/sessions')).json[0].ip_address).toMatch(/^(127\.0\.0\.1|::1)$/)
}

async function expectGuardedPage(base) {
  const browser = createBrowser(fetch, { base })
  const visit = () => browser.get('/account', { origin: undefined })
  expect((await visit()).headers.get('location')).toBe('/sign-in')
  await browser.logIn()
  expect((await visit()).text).toContain('Hello, Alice')
}

test('Koa takes tokens and sessions', async ({ onTestFinished }) => {
  await expectTokensAndSessions(await listen(koa, onTestFinished))
})

test('Koa refuses as the adapters do', async ({ onTestFinished }) => {
  const base = await listen(koa, onTestFinished)
  const spa = createBrowser(fetch, { base })
  const { json, headers } = await spa.get('/api/me')
  expect([json, headers.get('www-authenticate')]).toEqual([
    { message: 'Unauthenticated.', reason: 'no_credentials' },
    'Bearer realm="api"',
  ])

  await spa.logIn()
  spa.jar.delete('XSRF-TOKEN')
  expect([(await spa.post('/api/me', {})).status, (await spa.post('/api/me', {})).status]).toEqual([419, 200])
})

test("a route of Koa's logs in with ctx, and only our errors become refusals", async ({ onTestFinished }) => {
  router.post('/sign-in', async (ctx) => {
    ctx.body = await guard.login(ctx, await guard.attempt(ctx, 'alice@example.test', PASSWORD))
  })
  router.get('/teapot', (ctx) => ctx.throw(418))
  const spa = createBrowser(fetch, { base: await listen(koa, onTestFinished) })
  expect(await spa.post('/sign-in', {})).toMatchObject({ status: 419, json: { message: 'CSRF token mismatch.' } })
  expect((await spa.post('/sign-in', {})).status).toBe(200)
  expect([(await spa.get('/api/me')).status, (await spa.get('/teapot')).status]).toEqual([200, 418])
})

test('tRPC tells a missing CSRF header from a logout', async ({ onTestFinished }) => {
  const url = await listen(trpc, onTestFinished)
  const spa = createBrowser(fetch, { base: url })
  const clientWith = (headers) => createTRPCClient({ links: [httpLink({ url, headers })] })
  expect(await clientWith({}).greet.query()).toBe('Hello, guest')
  await expect(clientWith({}).order.mutate()).rejects.toMatchObject({ data: { code: 'UNAUTHORIZED' } })

  await spa.logIn()
  const headers = { origin: SPA, cookie: `sanctum_session=${spa.jar.get('sanctum_session')}` }
  const withProof = { ...headers, 'x-xsrf-token': spa.jar.get('XSRF-TOKEN') }
  expect(await clientWith(withProof).order.mutate()).toBe('Ordered for Alice')
  await expect(clientWith(headers).order.mutate()).rejects.toMatchObject({
    message: 'csrf_header_missing',
    data: { code: 'FORBIDDEN' },
  })
})

test('Elysia takes tokens and sessions with app.listen()', async ({ onTestFinished }) => {
  const files = { 'elysia.ts': 'server.ts', 'sanctum.ts': 'sanctum.ts' }
  const base = await start(onTestFinished, ELYSIA, files, 'bun server.ts')
  await expectTokensAndSessions(base)
  await expectKnownAddress(base)
})

test('Astro takes tokens and sessions, and guards a page', async ({ onTestFinished }) => {
  const files = { astro: '.', 'sanctum.ts': 'src/sanctum.ts' }
  const base = await start(onTestFinished, ASTRO, files, 'npx astro dev --port $PORT')
  await expectTokensAndSessions(base)
  await expectKnownAddress(base)
  await expectGuardedPage(base)
})

test('React Router takes tokens and sessions, and guards a page', async ({ onTestFinished }) => {
  const files = { 'react-router': '.', 'sanctum.ts': 'app/sanctum.ts' }
  const base = await start(onTestFinished, REACT_ROUTER, files, 'npx react-router dev --port $PORT')
  await expectTokensAndSessions(base)
  await expectGuardedPage(base)
})
