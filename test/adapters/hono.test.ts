import { Hono } from 'hono'
import { compress } from 'hono/compress'
import { cors } from 'hono/cors'
import { expect, test } from 'vitest'
import { createApp, createBrowser, PASSWORD } from '../support/app.ts'

test("our answers keep the headers of the app's middleware, but are never cached or mislabelled", async () => {
  const { guard, alice } = createApp({ cors: false })
  const app = new Hono()
    .use(cors(), (c, next) => {
      c.header('cache-control', 'public')
      c.header('x-request-id', '7')
      return next()
    })
    .use(guard.middleware(), compress({ threshold: 0 }))
    .post('/sign-in', (c) => guard.login(c, alice))
    .onError((_, c) => c.text('oops', 500))
  const client = createBrowser(app.fetch)
  const { headers } = await client.post('/api/sanctum/token', {
    email: alice.email,
    password: PASSWORD,
    device_name: 'x',
  })
  expect([headers.get('cache-control'), headers.get('x-request-id')]).toEqual(['no-store', '7'])
  const refused = await client.post('/sign-in', undefined, { 'x-xsrf-token': 'wrong', 'accept-encoding': 'gzip' })
  expect([refused.status, refused.headers.get('content-encoding')]).toEqual([419, null])
})

test("an error handler's own redirect stands", async () => {
  const { app, guard, alice, browser } = createApp()
  app.post('/sign-in', (c) => guard.login(c, alice)).onError((_, c) => c.redirect('/try-again'))
  expect((await browser().post('/sign-in')).status).toBe(302)
})

test('optional authentication widens no later check, and forgets a credential after logout', async () => {
  const { app, guard, browser } = createApp()
  app.use((c, next) => guard.authenticate(c, { web: true }).then(next))
  app.get('/checked', guard.abilities('x'), (c) => c.text('in'))
  app.post('/leave', guard.auth(), (c) => c.var.auth.logout().then(async () => c.json(await guard.authenticate(c))))
  const spa = browser()
  await spa.logIn()
  expect((await spa.get('/checked', { origin: 'https://evil.test' })).status).toBe(401)
  expect((await spa.post('/leave')).json).toBeNull()
})
