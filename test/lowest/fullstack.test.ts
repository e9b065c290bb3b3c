import { once } from 'node:events'
import { createServer } from 'node:http'
import { createApp as createH3App, createRouter, defineEventHandler, toNodeListener } from 'h3'
import { sanctumH3 } from 'sanctum-ts/h3'
import { expect, onTestFinished, test } from 'vitest'
import { createBrowser } from '../support/app.ts'
import { sanctum } from './apps/sanctum.js'
import { copyApp, expectGuarded } from './support.ts'

async function expectPage(base, spa, path) {
  expect((await spa.get(path)).text).toContain('Hello, Alice')
  expect((await createBrowser(fetch, { base }).get(path)).status).toBe(307)
}

// test/project/forms.test.ts tells of the fault in Turbopack that the second build guards against.
test.each([
  ['the lowest Next.js', '.', ''],
  ['the first Next.js that builds with Turbopack', 'turbopack', '--turbopack'],
])('%s guards both routers', async (_, below, flags) => {
  const app = copyApp('next', below)
  await app.run(`next build --no-lint ${flags}`)
  const base = await app.start('next start --hostname 127.0.0.1')
  const spa = await expectGuarded(base)
  for (const path of ['/', '/account']) await expectPage(base, spa, path)
  expect((await spa.post('/api/orders', {})).json).toEqual({ name: 'Alice' })
  expect((await spa.post('/api/orders', {}, { 'x-xsrf-token': undefined })).status).toBe(419)
})

test('the lowest SvelteKit guards a route and a page', async () => {
  const app = copyApp('sveltekit')
  await app.run('vite build')
  const base = await app.start('vite preview --host 127.0.0.1 --port $PORT')
  const spa = await expectGuarded(base)
  await expectPage(base, spa, '/')
  expect([(await spa.post('/leave', {})).status, (await spa.get('/api/me')).status]).toEqual([303, 401])
})

test('the lowest h3 guards a route', async () => {
  const guard = sanctumH3(sanctum)
  const router = createRouter().use('/api/me', defineEventHandler(guard.auth((_event, auth) => auth.user)))
  const app = createH3App().use(defineEventHandler(guard.middleware())).use(router)
  const server = createServer(toNodeListener(app)).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  await expectGuarded(`http://127.0.0.1:${server.address().port}`)
})
