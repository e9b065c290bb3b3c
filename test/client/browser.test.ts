// The page is on another port than the API, so the browser vouches for nothing and the CSRF token counts.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { launchChromium } from '../support/chromium.ts'
import { lacks } from '../support/programs.ts'
import { ALICE, bundleClient, hold, listen, startApi } from './api.ts'

const CSRF = '/sanctum/csrf-cookie'
const PAGE = `<link rel="icon" href="data:,"><script type="module">
  import { createClient } from '/client.js'
  Object.assign(window, { createClient, alice: ${JSON.stringify(ALICE)}, calledBack: 0 })
</script>`

describe.skipIf(lacks('chromium'))('the client in Chromium', () => {
  let browser
  let code
  beforeAll(async () => {
    code = (await bundleClient())[0].code
    browser = await launchChromium()
  })
  afterAll(() => browser?.close())

  async function open(serverOptions = {}, clientOptions = {}) {
    const server = await startApi(serverOptions)
    const spa = await listen(() => new Response(PAGE, { headers: { 'content-type': 'text/html' } }))
    spa.answers['/client.js'] = () => new Response(code, { headers: { 'content-type': 'text/javascript' } })
    const context = await browser.newContext()
    onTestFinished(() => context.close())

    async function openTab() {
      const page = await context.newPage()
      await page.goto(spa.url)
      await page.evaluate(
        (options) => {
          const get = () => JSON.parse(localStorage.getItem('tokens'))
          const set = (tokens) => localStorage.setItem('tokens', JSON.stringify(tokens))
          const tokens = options.tokens && { get, set }
          window.api = createClient({ ...options, tokens, onUnauthenticated: () => calledBack++ })
        },
        { baseUrl: server.url, ...clientOptions },
      )
      return page
    }
    return { server, spa, context, openTab, page: await openTab() }
  }

  test('logs in, reads, writes, meets an expired session, logs in again and logs out', async () => {
    const { server, page } = await open()
    await page.evaluate(() => api.login(alice))
    expect(await page.evaluate(() => api.user())).toMatchObject({ name: 'Alice' })
    expect(await page.evaluate(() => api.post('/api/orders'))).toEqual({ ok: true })

    server.clock.advance('121m')
    expect(await page.evaluate(() => api.post('/api/orders').catch((error) => error.reason))).toBe('session_expired')
    await page.evaluate(() => api.login(alice))
    expect(await page.evaluate(() => api.post('/api/orders'))).toEqual({ ok: true })
    await page.evaluate(() => api.logout())
    expect(await page.evaluate(() => api.user())).toBeNull()

    expect(await page.evaluate(() => calledBack)).toBe(1)
    // Each login replaced the CSRF token, and no request needed a second try.
    expect([server.count(CSRF), server.count('/api/orders'), server.count('/login')]).toEqual([1, 3, 2])
  })

  test('fetches the CSRF cookie once however many writes wait, and never for a read', async () => {
    const { server, context, page } = await open()
    await page.evaluate(() => api.login(alice))
    await context.clearCookies({ name: 'XSRF-TOKEN' })
    server.seen.length = 0
    const answers = await page.evaluate(() => Promise.all(Array.from({ length: 10 }, () => api.post('/api/orders'))))
    expect(answers).toEqual(Array(10).fill({ ok: true }))
    expect([server.count(CSRF), server.count('/api/orders')]).toEqual([1, 10])

    await context.clearCookies({ name: 'XSRF-TOKEN' })
    await page.evaluate(() => api.user())
    expect(server.count(CSRF)).toBe(1)
  })

  test('fetches a new CSRF cookie after a 419, and tries again', async () => {
    const { server, spa, context, page } = await open()
    await context.addCookies([{ name: 'XSRF-TOKEN', value: 'stale', url: spa.url }])
    await page.evaluate(() => api.login(alice))
    expect(server.seen.map(({ path }) => path)).toEqual(['/login', CSRF, '/login'])
  })

  test.each(['before', 'after'])(
    'logs in beside a stale CSRF cookie that is listed %s the right one',
    async (where) => {
      const { server, context, page } = await open()
      // The cookie with the longer path is listed first.
      await page.evaluate(() => history.pushState(null, '', '/app/'))
      await page.evaluate(() => api.get('/sanctum/csrf-cookie'))
      const [right] = (await context.cookies()).filter(({ name }) => name === 'XSRF-TOKEN')
      const [stalePath, rightPath] = where === 'before' ? ['/app', '/'] : ['/', '/app']
      await context.addCookies([
        { ...right, path: stalePath, value: 'stale' },
        { ...right, path: rightPath },
      ])
      // As when the stale one is for another domain, which the API cannot replace.
      const headers = {
        'access-control-allow-origin': new URL(page.url()).origin,
        'access-control-allow-credentials': 'true',
      }
      server.answers[CSRF] = () => new Response(null, { status: 204, headers })
      await page.evaluate(() => api.login(alice))
      expect(await page.evaluate(() => api.user())).toMatchObject({ name: 'Alice' })
    },
  )

  test('gives up after a second 419', async () => {
    const { server, spa, page } = await open()
    const headers = { 'access-control-allow-origin': spa.url, 'access-control-allow-credentials': 'true' }
    server.answers['/api/orders'] = () => new Response(null, { status: 419, headers })
    expect(await page.evaluate(() => api.post('/api/orders').catch((error) => error.status))).toBe(419)
    expect(server.count('/api/orders')).toBe(2)
  })

  test('recovers from a failure to fetch the CSRF cookie', async () => {
    const { server, page } = await open()
    server.answers[CSRF] = () => new Response(null, { status: 503 })
    await expect(page.evaluate(() => api.login(alice))).rejects.toThrow()
    delete server.answers[CSRF]
    await page.evaluate(() => api.login(alice))
    expect(server.count('/login')).toBe(1)
  })

  test('gets the CSRF cookie on another connection when the first stays silent', async () => {
    const { server, page } = await open()
    hold(server, CSRF)
    await page.evaluate(() => api.login(alice))
    expect(await page.evaluate(() => api.user())).toMatchObject({ name: 'Alice' })
  })

  test('keeps the login that follows a slow logout', async () => {
    const { server, page } = await open()
    await page.evaluate(() => api.login(alice))
    const { arrived, release } = hold(server, '/logout', server.app.fetch)
    const email = server.bob.email
    const both = page.evaluate((email) => Promise.all([api.logout(), api.login({ ...alice, email })]), email)
    await arrived
    await page.evaluate(() => api.fetch('/echo'))
    expect(server.count('/login')).toBe(1)
    release()
    await both
    expect(await page.evaluate(() => api.user())).toMatchObject({ name: 'Bob' })
  })

  test.each([
    ['/two-factor-challenge', {}],
    ['/code', { paths: { twoFactorChallenge: '/code' } }],
  ])('finishes a login with a second factor at %s', async (path, options) => {
    const { server, spa, page } = await open({}, options)
    const headers = { 'access-control-allow-origin': spa.url, 'access-control-allow-credentials': 'true' }
    server.answers['/login'] = () => Response.json({ two_factor: true }, { headers })
    server.answers[path] = async (request) =>
      (await request.json()).code === '123456'
        ? server.app.fetch(
            new Request(`${server.url}/login`, {
              method: 'POST',
              headers: asLogin(request),
              body: JSON.stringify(ALICE),
            }),
          )
        : Response.json({ errors: { code: ['Wrong.'] } }, { status: 422, headers })
    const asLogin = (request) => [...request.headers].filter(([name]) => name !== 'content-length')

    expect(await page.evaluate(() => api.login(alice))).toEqual({ two_factor: true })
    const send = (code) =>
      page.evaluate((code) => api.twoFactorChallenge({ code }).catch((error) => error.errors), code)
    expect(await send('000000')).toEqual({ code: ['Wrong.'] })
    expect(await page.evaluate(() => api.user())).toBeNull()
    await send('123456')
    expect(await page.evaluate(() => api.user())).toMatchObject({ name: 'Alice' })
  })

  test("decodes the cookie as Laravel encodes it, and takes no other cookie's value", async () => {
    const { server, spa, context, page } = await open()
    const cookies = { 'OTHER-XSRF-TOKEN': 'no', 'XSRF-TOKEN': 'abc%3D%3D', last: 'no' }
    await context.addCookies(Object.entries(cookies).map(([name, value]) => ({ name, value, url: spa.url })))
    await page.evaluate(() => api.post('/echo'))
    expect(server.seen[0].headers['x-xsrf-token']).toBe('abc==')
  })

  test('follows a changed cookie name and path', async () => {
    const { page } = await open(
      { cookie: { csrfName: 'csrf' }, routes: { csrfCookie: { path: '/csrf' } } },
      { csrfName: 'csrf', paths: { csrfCookie: '/csrf' } },
    )
    await page.evaluate(() => api.login(alice))
    expect(await page.evaluate(() => api.post('/api/orders'))).toEqual({ ok: true })
  })

  test('sends the CSRF token to no other origin, not even through a redirect', async () => {
    const { server, spa, page } = await open()
    const headers = { 'access-control-allow-origin': spa.url, 'access-control-allow-credentials': 'true' }
    const welcome = { ...headers, 'access-control-allow-headers': 'x-xsrf-token' }
    const other = await listen((request) => {
      const origin = request.headers.get('origin')
      return new Response(null, { headers: { ...welcome, 'access-control-allow-origin': origin } })
    })
    server.answers['/away'] = () => new Response(null, { status: 307, headers: { ...headers, location: other.url } })
    for (const url of [other.url, other.url.slice('http:'.length), '/away']) {
      expect(await page.evaluate((to) => api.post(to).catch((error) => error.name), url)).toBe('TypeError')
    }
    expect(other.seen).toEqual([])

    await page.evaluate(() => api.post('/away', undefined, { redirect: 'follow' }))
    expect(other.seen[0].headers).toHaveProperty('x-xsrf-token')
  })

  test('token mode sends no cookie, and two tabs refresh once between them', async () => {
    const { server, spa, context, page, openTab } = await open({ routes: { refresh: true } }, { tokens: true })
    await context.addCookies([{ name: 'theme', value: 'dark', url: spa.url }])
    await page.evaluate(() => api.login({ ...alice, device_name: 'web' }))
    const tabs = [page, await openTab()]
    server.clock.advance('16m')
    // The first refresh is kept waiting until the other tab wants one too.
    const bothWant = () => page.evaluate(async () => (await navigator.locks.query()).pending.length)
    server.answers['/api/sanctum/refresh'] = () =>
      expect
        .poll(bothWant, { timeout: 20_000 })
        .toBe(1)
        .then(() => {})

    const answers = await Promise.all(tabs.map((tab) => tab.evaluate(() => api.post('/api/orders'))))
    expect(answers).toEqual([{ ok: true }, { ok: true }])
    expect(server.count('/api/sanctum/refresh')).toBe(1)
    expect(server.seen.filter(({ headers }) => headers.cookie)).toEqual([])
  })
})
