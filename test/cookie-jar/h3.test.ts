import { sanctumH3 } from 'sanctum-ts/h3'
import { expect, test } from 'vitest'
import { browserFor, createShop, FROM, h3, logIn } from './hosts.ts'

/** `/page` renders with what `/api/name` or the path in `?from=` gives. */
function start() {
  const shop = createShop()
  const guard = sanctumH3(shop.sanctum)
  const name = guard.auth((_event, auth) => auth.user.name)
  const routes = {
    '/api/name': name,
    '/api/token': (event) => guard.csrfToken(event),
    async '/page'(event, fetch) {
      const { from = '/api/name', ...headers } = Object.fromEntries(new URL(event.req.url).searchParams)
      const answer = await fetch(from, headers)
      return answer.ok ? answer.json() : answer.status
    },
  }
  const respond = h3(guard, (event, fetch) => routes[event.path](event, fetch))
  return { ...shop, guard, routes, respond, browser: browserFor(respond) }
}

test("a page's fetch has the session, and makes the page private", async () => {
  const { browser } = start()
  await logIn(browser)
  const page = await browser.get('/page', FROM.foreignLink)
  expect([page.json, page.headers.get('cache-control')]).toEqual(['Alice', 'private'])
  expect((await browser.get('/api/name', FROM.foreignLink)).status).toBe(401)
})

test("a foreign page's script gets nothing through a page's fetch", async () => {
  const { browser } = start()
  await logIn(browser)
  expect((await browser.get('/page', FROM.foreignScript)).json).toBe(401)
})

test("a form's token from a page's fetch brings its cookies, but not after a cross-site post", async () => {
  const { browser } = start()
  const forged = await browser.post('/page?from=/api/token', undefined, FROM.foreignForm)
  expect([forged.status, forged.cookies]).toEqual([200, []])
  const page = await browser.get('/page?from=/api/token')
  expect(browser.jar.get('XSRF-TOKEN')).toBe(page.json)
  expect(page.cookies).toHaveLength(2)
})

test("a page's fetch renews the visitor's cookies, and never hands out another's", async () => {
  const { browser, respond } = start()
  const other = browserFor(respond)
  await Promise.all([logIn(browser), logIn(other)])
  const token = browser.jar.get('XSRF-TOKEN')
  browser.jar.delete('XSRF-TOKEN')

  const cookie = `sanctum_session=${browser.jar.get('sanctum_session')}`
  expect(await other.get(`/page?cookie=${cookie}`, FROM.ownPage)).toMatchObject({ json: 'Alice', cookies: [] })
  await browser.get('/page', FROM.ownPage)
  expect(browser.jar.get('XSRF-TOKEN')).toBe(token)
})

test('requests that share one context object are not sub-requests of each other', async () => {
  const { respond } = start()
  const context = {}
  const browser = browserFor((request) => respond(request, context))
  await logIn(browser)
  expect((await browser.post('/api/name', {}, FROM.ownPage)).json).toBe('Alice')
  expect((await browser.post('/api/name', {}, FROM.foreignForm)).status).toBe(401)
})

test('a request that starts in the context of a finished one is its own', async () => {
  const { browser, routes } = start()
  const gate = {}
  const opened = new Promise((resolve) => Object.assign(gate, { resolve }))
  let later
  routes['/start'] = () => {
    later = opened.then(() => browser.post('/api/name', {}, FROM.foreignForm))
  }
  await logIn(browser)
  await browser.post('/start', {}, FROM.ownPage)
  gate.resolve()
  expect((await later).status).toBe(401)
})

test('a method that is passed without being called is an error', () => {
  const { guard } = start()
  const event = { req: new Request('http://shop.test'), context: {} }
  expect(() => guard.middleware(event)).toThrow('guard.middleware was passed without being called')
  expect(() => guard.auth(event)).toThrow('guard.auth must be called with the handler')
})
