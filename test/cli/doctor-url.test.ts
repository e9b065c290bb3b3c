// doctor --url, against a real app of ours and against a stand-in that answers as Laravel does.
import { once } from 'node:events'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp, SPA } from '../support/app.ts'
import { freePort } from '../support/programs.ts'
import { createProject } from './project.ts'

async function listen(fetch) {
  const server = serve({ fetch, hostname: '127.0.0.1', port: 0 })
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  return `http://localhost:${server.address().port}`
}

async function walk(url, flags = '', origin = SPA, files = {}) {
  const { code, stdout } = await createProject({ files }).run(`doctor --origin ${origin} --url ${url} --json ${flags}`)
  const said = (wanted) =>
    JSON.parse(stdout)
      .findings.filter(({ level }) => level === wanted)
      .map(({ check, message, fix }) => `${check}: ${message} ${fix}`)
      .join('\n')
  return { code, faults: said('fault'), warnings: said('warning'), passes: said('ok') }
}

const CLEAN = { code: 0, faults: '', warnings: '' }
const failing = (said) => ({ code: 1, faults: expect.stringMatching(said) })

describe('against sanctum-ts', () => {
  /** An app behind a proxy that may change what goes in and what comes out. */
  const proxied = (options, inward = (_) => {}, outward = (_) => {}) => {
    const { app } = createApp(options)
    return listen(async ({ url, method, headers: sent, body }) => {
      const headers = new Headers(sent)
      inward(headers)
      const answer = await app.fetch(new Request(url, { method, headers, body, duplex: 'half' }))
      const passed = new Headers(answer.headers)
      outward(passed)
      return new Response(answer.body, { status: answer.status, headers: passed })
    })
  }

  test('a right set-up passes, and the walk writes nothing and uses up no login attempt', async () => {
    const { app, store, browser } = createApp({ passwords: { throttle: { limit: 1 } } })
    const writes = []
    for (const [part, name] of [
      [store.throttles, 'hit'],
      [store.sessions, 'insert'],
    ]) {
      const real = part[name]
      part[name] = (...args) => writes.push(name) && real.apply(part, args)
    }
    const result = await walk(await listen(app.fetch))
    expect(result).toMatchObject(CLEAN)
    expect(result.passes).toMatch(/csrf_cookie:.*preflight:.*csrf:.*stateful:/s)
    expect(writes).toEqual([])
    expect((await browser().logIn()).status).toBe(204)
    expect(writes).toContain('insert')
  })

  test("a SPA on the API's own origin needs no list", async () => {
    const url = await proxied({ stateful: [] })
    expect(await walk(url, '', url)).toMatchObject(CLEAN)
  })

  test('paths follow --url and the flags', async () => {
    const url = await proxied({ routes: { prefix: '/v1', login: { path: '/in' } } })
    expect(await walk(`${url}/v1/`, '--login-path /in')).toMatchObject(CLEAN)
    expect(await walk(`${url}/v1`)).toMatchObject(failing(/login answered 404.*--login-path/))
    expect(await walk(url)).toMatchObject(failing(/csrf-cookie answered 404/))
  })

  test.each([
    ['a missing port', { stateful: ['localhost'] }, /origin_not_stateful.*Add "localhost:3000"/],
    ['no CORS', { cors: false }, /no Access-Control-Allow-Origin/],
    ['an origin for tokens only', { stateful: [], cors: { tokenOrigins: [SPA] } }, /Allow-Credentials/],
    ['a wrong cookie domain', { cookie: { domain: 'example.com' } }, /does not cover localhost/],
  ])('%s is a fault', async (_, options, said) => {
    expect(await walk(await proxied(options))).toMatchObject(failing(said))
  })

  test('127.0.0.1 beside localhost is a fault, though the server is content', async () => {
    const url = (await proxied({})).replace('localhost', '127.0.0.1')
    expect(await walk(url)).toMatchObject(failing(/withhold the cookie/))
  })

  test.each([
    ['drops X-XSRF-TOKEN', (headers) => headers.delete('x-xsrf-token'), undefined, /419 \(csrf_header_missing\)/],
    ['drops Set-Cookie', undefined, (headers) => headers.delete('set-cookie'), /set no XSRF-TOKEN cookie/],
    [
      'adds CORS again',
      undefined,
      (headers) => headers.append('access-control-allow-origin', SPA),
      /allows the origin "/,
    ],
    [
      'allows headers by *',
      undefined,
      (headers) => headers.set('access-control-allow-headers', '*'),
      /not allow .*x-xsrf-token/,
    ],
  ])('a proxy that %s is a fault', async (_, inward, outward, said) => {
    expect(await walk(await proxied({}, inward, outward))).toMatchObject(failing(said))
  })

  test('the 404 of the CSRF route is no fault where Laravel makes the sessions', async () => {
    const guards = "[{ find() {}, cookieName: 'laravel-session', csrfName: 'XSRF-TOKEN' }]"
    const text = `import { createSanctum, memoryStore } from 'sanctum-ts'
      export default createSanctum({ store: memoryStore(), users: { find() {} }, guards: ${guards} })`
    const url = await proxied({ guards: [{ find() {}, csrfName: 'XSRF-TOKEN' }], routes: { login: false } })
    const intended = {
      code: 0,
      warnings: expect.stringContaining('404, as it should'),
      passes: expect.stringContaining('as stateful'),
    }
    expect(await walk(url, '', SPA, { 'sanctum.config.mjs': text })).toMatchObject(intended)
    expect(await walk(url, '--dotenv .env', SPA, { '.env': 'APP_KEY=' })).toMatchObject(intended)
    expect(await walk(`${url}/wrong`, '--dotenv .env', SPA, { '.env': 'APP_KEY=' })).toMatchObject(
      failing(/answered 404/),
    )
  })

  test.each([
    ['any origin', { origin: '*' }],
    ['other origins', { origin: 'https://example.com', credentials: true }],
    ['too few headers', { origin: SPA, credentials: true, allowHeaders: ['content-type'] }],
  ])("the app's own CORS middleware is named, where it allows %s", async (_, options) => {
    const { fetch } = new Hono().use(cors(options)).mount('/', createApp().app.fetch)
    expect(await walk(await listen(fetch))).toMatchObject(failing(/preflight: .*CORS middleware of the app's own/))
  })

  test('a login by Server Action is no fault, but a SPA elsewhere cannot use one', async () => {
    const files = { 'package.json': '{ "dependencies": { "next": "*" } }' }
    const withRoutes = await proxied({ routes: { login: false } })
    const without = await proxied({ routes: { login: false, csrfCookie: false } })
    for (const url of [withRoutes, without]) expect(await walk(url, '', url, files)).toMatchObject(CLEAN)
    expect(await walk(withRoutes, '', SPA, files)).toMatchObject(failing(/login answered 404/))
    expect(await walk(withRoutes, '--login-path /in', withRoutes, files)).toMatchObject(failing(/in answered 404/))
  })

  test('an API that is not running is a fault', async () => {
    expect(await walk(`http://localhost:${await freePort()}`)).toMatchObject(failing(/got no answer.*Start the API/))
  })

  test('a redirect is reported, not followed', async () => {
    const paths = []
    const url = await listen((request) => {
      paths.push(new URL(request.url).pathname)
      return new Response(null, { status: 301, headers: { location: '/elsewhere' } })
    })
    expect(await walk(url)).toMatchObject(failing(/answered 301 \(to \/elsewhere\)/))
    expect(paths).toEqual(['/sanctum/csrf-cookie'])
  })
})

describe('against answers like those of Laravel', () => {
  const TOKEN = 'eyJpdiI6IkE+Pz8/In0='

  function laravel({
    stateful = true,
    allowed = SPA,
    corsPaths = /./,
    attributes = 'samesite=lax',
    checksCsrf = true,
  } = {}) {
    return listen(async (request) => {
      const { pathname } = new URL(request.url)
      const headers = new Headers()
      const answer = (status, message?) => new Response(message && JSON.stringify({ message }), { status, headers })
      if (corsPaths.test(pathname)) {
        headers.set('access-control-allow-origin', allowed)
        headers.set('access-control-allow-credentials', 'true')
        headers.set('access-control-allow-headers', request.headers.get('access-control-request-headers') ?? '')
      }
      if (request.method === 'OPTIONS') return answer(204)
      if (stateful || pathname !== '/api/user') {
        headers.append('set-cookie', `XSRF-TOKEN=${encodeURIComponent(TOKEN)}; Max-Age=7200; path=/; ${attributes}`)
        headers.append('set-cookie', `laravel-session=abc%3D; Max-Age=7200; path=/; httponly; ${attributes}`)
      }
      if (pathname === '/sanctum/csrf-cookie') return answer(204)
      if (pathname === '/api/user') return answer(401, 'Unauthenticated.')
      const isProven =
        request.headers.get('x-xsrf-token') === TOKEN && /session=abc%3D/.test(request.headers.get('cookie'))
      if (checksCsrf && !isProven) return answer(419, 'CSRF token mismatch.')
      return (await request.text()) === '{}' ? answer(422, 'The email field is required.') : answer(500, 'A guess')
    })
  }

  test('a right set-up passes, with its URL-encoded cookie', async () => {
    expect(await walk(await laravel())).toMatchObject(CLEAN)
  })

  test.each([
    ['an origin that is not stateful', { stateful: false }, /ignores cookies.*statefulApi/],
    ['CORS for *', { allowed: '*' }, /allows the origin \*.*supports_credentials/],
    ['CORS paths without /login', { corsPaths: /^\/(api|sanctum)/ }, /OPTIONS \S+\/login has no Access-Control/],
    ['SameSite=None without Secure', { attributes: 'samesite=none' }, /browser drops them/],
    ['a CSRF cookie that is HttpOnly', { attributes: 'httponly' }, /XSRF-TOKEN is HttpOnly/],
  ])('%s is a fault', async (_, settings, said) => {
    expect(await walk(await laravel(settings))).toMatchObject(failing(said))
  })

  test.each([
    ['CORS paths without /login', { corsPaths: /^\/(api|sanctum)/ }, /config\/cors\.php/],
    ['a missing statefulApi()', { stateful: false }, /config:clear.*statefulApi/],
  ])('for %s, it does not say to add an origin that is listed', async (_, settings, said) => {
    const files = { '.env': 'APP_KEY=\nSANCTUM_STATEFUL_DOMAINS=localhost:3000' }
    const { faults } = await walk(await laravel(settings), '--dotenv .env', SPA, files)
    expect(faults).toMatch(said)
    expect(faults).not.toContain('Add "')
  })

  test('a login route that checks no CSRF token proves nothing, and doctor says so', async () => {
    const result = await walk(await laravel({ checksCsrf: false }))
    expect(result.warnings).toContain('did not ask')
    expect(result.passes).not.toContain('accepted the CSRF token')
  })
})
