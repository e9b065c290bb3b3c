// h3 without Nitro, in both major versions.
import { once } from 'node:events'
import { createServer } from 'node:http'
import * as one from 'h3'
import * as two from 'h3-2'
import { sanctumH3 } from 'sanctum-ts/h3'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp, createBrowser, PASSWORD, SPA } from '../support/app.ts'

async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return { base: `http://127.0.0.1:${server.address().port}`, fetch }
}

function appOne(middleware, routes) {
  const router = one.createRouter()
  for (const [path, handler] of Object.entries(routes)) router.use(path, one.defineEventHandler(handler))
  return one.createApp().use(one.defineEventHandler(middleware)).use(router)
}

function appTwo(middleware, routes) {
  const app = new two.H3({ silent: true }).use(middleware)
  for (const [path, handler] of Object.entries(routes)) app.all(path, handler)
  return app
}

const HOSTS = [
  ['h3 1 on Node', one, (...parts) => listen(one.toNodeListener(appOne(...parts)))],
  ['h3 1 as a web handler', one, (...parts) => ({ fetch: one.toWebHandler(appOne(...parts)) })],
  ['h3 2 on Node', two, async (...parts) => listen((await import('h3-2/node')).toNodeHandler(appTwo(...parts)))],
  ['h3 2 as a web handler', two, (...parts) => ({ fetch: appTwo(...parts).fetch })],
]

describe.each(HOSTS)('%s', (_, h3, serve) => {
  async function start() {
    const { sanctum, alice } = createApp()
    const guard = sanctumH3(sanctum)
    const { base, fetch } = await serve(guard.middleware(), {
      '/notes': guard.auth({ abilities: ['write'] }, async (event, auth) => ({
        by: auth.user.name,
        text: (await h3.readBody(event)).text,
      })),
      '/token': async (event) => ({ token: await guard.csrfToken(event) }),
      async '/enter'(event) {
        const { email, password } = await h3.readBody(event)
        h3.setCookie(event, 'theme', 'dark')
        await guard.login(event, await guard.attempt(event, email, password))
        return new Response(null, { status: 303, headers: { location: '/' } })
      },
      '/leave': guard.auth(async (_event, auth) => {
        await auth.logout()
        throw h3.createError({ status: 418 })
      }),
      '/public': guard.auth(() => new Response('', { headers: { 'cache-control': 'public, max-age=60' } })),
    })
    return { sanctum, alice, browser: createBrowser(fetch, { base }) }
  }
  const NO_HEADER = { 'x-xsrf-token': undefined }

  test('serves the built-in routes and CORS, and guards a write', async () => {
    const { browser } = await start()
    const preflight = await browser.send('OPTIONS', '/notes', { headers: { 'access-control-request-method': 'POST' } })
    expect([preflight.status, preflight.headers.get('access-control-allow-origin')]).toEqual([204, SPA])
    expect((await browser.post('/notes', { text: 'a' })).status).toBe(401)

    expect((await browser.logIn()).cookies).toHaveLength(2)
    const saved = await browser.post('/notes', { text: 'a' })
    expect([saved.json, saved.headers.get('cache-control')]).toEqual([{ by: 'Alice', text: 'a' }, 'private'])
    const refused = await browser.post('/notes', { text: 'a' }, NO_HEADER)
    expect([refused.status, refused.headers.get('access-control-allow-origin')]).toEqual([419, SPA])

    await browser.post('/logout')
    expect((await browser.get('/api/user')).status).toBe(401)
  })

  test("checks a token's abilities", async () => {
    const { browser, sanctum, alice } = await start()
    async function statusWith(abilities) {
      const { plainTextToken } = await sanctum.createToken(alice, 'phone', abilities)
      return (await browser.post('/notes', {}, { origin: '', authorization: `Bearer ${plainTextToken}` })).status
    }
    expect([await statusWith(['write']), await statusWith(['read'])]).toEqual([200, 403])
  })

  test("takes a form's token, leaves the body readable, and keeps the app's cookie", async () => {
    const { browser } = await start()
    const post = async (path, fields) => {
      const _token = (await browser.get('/token')).json.token
      return browser.post(path, new URLSearchParams({ ...fields, _token }), NO_HEADER)
    }
    const entered = await post('/enter', { email: 'alice@example.test', password: PASSWORD })
    expect(entered.status).toBe(303)
    expect(entered.cookies.map((line) => line.split('=')[0]).sort()).toEqual(['XSRF-TOKEN', 'sanctum_session', 'theme'])
    expect((await post('/notes', { text: 'a form' })).json).toEqual({ by: 'Alice', text: 'a form' })
  })

  test("keeps a logout's cookies when the handler then throws", async () => {
    const { browser } = await start()
    await browser.logIn()
    const session = browser.jar.get('sanctum_session')
    expect((await browser.post('/leave')).status).toBe(418)
    expect(browser.jar.get('sanctum_session')).not.toBe(session)
  })

  test('puts no cookie on an answer that the app makes public', async () => {
    const { browser } = await start()
    await browser.logIn()
    browser.jar.delete('XSRF-TOKEN')
    const answer = await browser.get('/public')
    expect([answer.cookies, answer.headers.get('cache-control')]).toEqual([[], 'public, max-age=60'])
  })
})

test("on h3 1, headers that are given to writeHead do not make a login's cookies cacheable", async () => {
  const { sanctum, alice } = createApp()
  const guard = sanctumH3(sanctum)
  async function enter(event) {
    await guard.login(event, alice)
    event.node.res.writeHead(200, { 'cache-control': 'public, max-age=600' }).end()
  }
  const { base } = await listen(one.toNodeListener(appOne(guard.middleware(), { '/enter': enter })))
  const { headers } = await fetch(`${base}/enter`)
  expect([headers.getSetCookie().length, headers.get('cache-control')]).toEqual([2, 'no-store'])
})
