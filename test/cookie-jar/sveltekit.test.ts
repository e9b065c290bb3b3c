import { memoryStore } from 'sanctum-ts'
import { sanctumSvelteKit } from 'sanctum-ts/sveltekit'
import { expect, test } from 'vitest'
import { ALICE, browserFor, createShop, FROM, logIn, svelteKit } from './hosts.ts'

const nameIn = (event) => event.locals.auth?.user.name ?? 'guest'

function start(routes = {}, options = {}) {
  const shop = createShop(options)
  const guard = sanctumSvelteKit(shop.sanctum)
  const all = { '/token': (event) => guard.csrfToken(event), ...routes }
  const browser = browserFor(svelteKit(guard, (event, path) => (all[path] ?? nameIn)(event, guard)))
  return { ...shop, guard, browser }
}

test.each([
  ['a typed address', 'GET', {}, 'Alice'],
  ['a link on another site', 'GET', FROM.foreignLink, 'Alice'],
  ["the page's own script on plain HTTP", 'GET', { referer: 'http://shop.test/' }, 'Alice'],
  ["a foreign page's script", 'GET', FROM.foreignScript, 'guest'],
  ["a foreign page's script on plain HTTP", 'GET', { referer: 'http://evil.shop.test/' }, 'guest'],
  ["the page's own form", 'POST', FROM.ownPage, 'Alice'],
  ['a foreign form', 'POST', FROM.foreignForm, 'guest'],
  ['a foreign form on plain HTTP', 'POST', FROM.foreignPlainForm, 'guest'],
  ['a post on plain HTTP without a token', 'POST', FROM.ownPlainPage, 'guest'],
])('locals.auth for %s', async (_, method, headers, name) => {
  const { browser } = start()
  await logIn(browser)
  expect((await browser.send(method, '/', { headers })).json).toBe(name)
})

test.each([
  ['without JavaScript', { 'sec-fetch-mode': 'navigate' }],
  ['with use:enhance', { 'x-sveltekit-action': 'true' }],
])("a form action at the path of a built-in route is the app's, %s", async (_, headers) => {
  const { browser } = start({ '/login': () => 'the action' })
  expect((await browser.post('/login', ALICE, { ...FROM.ownPage, ...headers })).json).toBe('the action')
  expect((await logIn(browser)).status).toBe(204)
})

test('a remote function needs no token from the own origin, and no other origin passes', async () => {
  const { browser } = start()
  await logIn(browser)
  expect((await browser.post('/_app/remote/save', {}, FROM.ownPlainPage)).json).toBe('Alice')
  expect((await browser.post('/_app/remote/save', {}, FROM.foreignPlainForm)).json).toBe('guest')
})

test('a store that is down does not pass for a guest', async () => {
  const store = memoryStore()
  let isDown = false
  const failing = (part) =>
    new Proxy(part, {
      get(target, name) {
        const member = target[name]
        if (typeof member !== 'function') return member && typeof member === 'object' ? failing(member) : member
        return (...args) => (isDown ? Promise.reject(new Error('down')) : member.apply(target, args))
      },
    })
  const { browser } = start({}, { store: failing({ ...store }) })
  await logIn(browser)
  isDown = true
  expect(await browser.get('/')).toMatchObject({ status: 503, reason: 'store_unavailable' })
})

test('locals.auth follows a login and a logout in the same request', async () => {
  const { browser } = start({
    async '/both'(event, guard) {
      const names = [nameIn(event)]
      await guard.loginWithPassword(event, await event.request.formData())
      names.push(nameIn(event))
      await event.locals.auth?.logout()
      return [...names, nameIn(event), await guard.authenticate(event)]
    },
  })
  const form = new URLSearchParams({ ...ALICE, _token: (await browser.get('/token')).json })
  expect((await browser.post('/both', form, FROM.ownPlainPage)).json).toEqual(['guest', 'Alice', 'guest', null])
})

test('login finds the token of a form that the action has read', async () => {
  const { browser } = start({
    async '/enter'(event, guard) {
      const form = await event.request.formData()
      await guard.login(event, await guard.attempt(event, form.get('email'), form.get('password')))
    },
  })
  const form = new URLSearchParams({ ...ALICE, _token: (await browser.get('/token')).json })
  await browser.post('/enter', form, FROM.ownPlainPage)
  expect((await browser.get('/')).json).toBe('Alice')
})

test('a page that does not read locals.auth keeps no idle session alive', async () => {
  const { browser, clock } = start({ '/poll': () => 'nothing new' })
  const idle = async (path) => {
    await logIn(browser)
    clock.advance('90m')
    await browser.get(path)
    clock.advance('90m')
    return (await browser.get('/')).json
  }
  expect([await idle('/'), await idle('/poll')]).toEqual(['Alice', 'guest'])
})

test('a form on a page that answers a cross-site post does not replace the session', async () => {
  const { browser } = start()
  await logIn(browser)
  // The browser holds a Lax cookie back from such a post, but takes the cookies of its answer.
  const headers = { ...FROM.foreignForm, 'sec-fetch-site': 'cross-site', cookie: undefined }
  expect((await browser.post('/token', undefined, headers)).cookies).toEqual([])
  expect((await browser.get('/')).json).toBe('Alice')
})

test('a sub-request is trusted no further than the request that made it', async () => {
  const { browser } = start({ '/outer': (event) => event.fetch('/_app/remote/save', { method: 'POST' }) })
  await logIn(browser)
  expect((await browser.post('/outer', {}, FROM.ownPage)).json).toBe('Alice')
  expect((await browser.post('/outer', {}, FROM.foreignPlainForm)).json).toBe('guest')
})

test('a sub-request without cookies leaves the session as it is', async () => {
  const { browser } = start({
    '/outer': (event) => event.fetch('/api/user', { headers: { cookie: '' } }),
  })
  await logIn(browser)
  expect(await browser.get('/outer', FROM.ownPage)).toMatchObject({ status: 401, cookies: [] })
})

test('under a base path, routes.prefix places the built-in routes', async () => {
  const { browser } = start({}, { routes: { prefix: '/shop' } })
  await browser.post('/shop/login', ALICE, FROM.ownPage)
  expect((await browser.get('/shop/api/user', FROM.ownPage)).json).toMatchObject({ name: 'Alice' })
})
