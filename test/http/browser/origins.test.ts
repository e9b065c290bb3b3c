import { currentRequestHost } from 'sanctum-ts'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { createApp, SPA } from '../../support/app.ts'

afterEach(() => vi.unstubAllEnvs())

/** Logs in as a client without an origin, then asks from `origin`. */
async function askFrom(origin, options, { base = 'http://api.example.test', headers = {} } = {}) {
  const client = createApp({ debug: true, ...options }).browser({ origin: '', base })
  await client.logIn()
  return client.get('/api/user', { origin, ...headers })
}

describe('stateful', () => {
  test.each([
    ['app.test', 'https://app.test', true],
    ['app.test', 'https://app.test:8443', false],
    ['app.test', 'https://app.test.evil.test', false],
    ['app.test', 'https://evilapp.test', false],
    ['app.test', 'https://app.test@evil.test', false],
    ['app.test', 'https://evil.test\\@app.test', false],
    ['app.test', 'ftp://app.test', false],
    ['app.test:443', 'https://app.test', true],
    ['https://app.test', 'https://app.test', true],
    ['https://app.test', 'http://app.test', false],
    ['*.app.test', 'https://a.b.app.test', true],
    ['*.app.test', 'https://evilapp.test', false],
    ['*.app.test:*', 'http://a.app.test:81', true],
    ['pr-*.app.test', 'https://pr-12.app.test', true],
    ['pr-*.app.test', 'https://pr-1.evil.app.test', false],
    ['pr-*.app.test', 'https://xpr-1.app.test', false],
    ['pr-*.app.test', 'https://pr-1app.test', false],
    ['web.*.app.test', 'https://web.eu.app.test', true],
    ['::1', 'http://[::1]', true],
    ['[::1]:3000', 'http://[::1]:3000', true],
    ['bücher.test', 'https://xn--bcher-kva.test', true],
    ['tauri://localhost', 'tauri://localhost', true],
    [(origin) => origin === 'https://app.test', 'https://APP.test:443', true],
    [async () => false, 'https://app.test', false],
    [currentRequestHost(), 'http://api.example.test', true],
    [currentRequestHost(), 'http://api.example.test:81', false],
  ])('the entry %s and the origin %s: %s, for the cookie and for CORS alike', async (entry, origin, isListed) => {
    const { status, headers } = await askFrom(origin, { stateful: [entry] })
    expect(status).toBe(isListed ? 200 : 401)
    expect(headers.has('access-control-allow-credentials')).toBe(isListed)
  })

  test.each(['*', '*app.test', 'app.*', 'app.*.test', 'a**.app.test', 'app.test:99999'])(
    'the entry %s is refused, since a stranger could match it or no one could',
    (entry) => expect(() => createApp({ stateful: [entry] })).toThrow('"stateful.0"'),
  )

  test.each([
    ['web.vercel.app', 'api.vercel.app', true],
    ['web.co.uk', 'api.co.uk', true],
    ['web.shop.co.uk', 'api.shop.co.uk', false],
    ['web.shop.app', 'api.shop.app', false],
  ])('the hint calls %s and %s different sites: %s', async (spa, api, isCrossSite) => {
    const client = createApp({ debug: true, stateful: [spa] }).browser({
      origin: `https://${spa}`,
      base: `https://${api}`,
    })
    expect((await client.get('/api/user')).json.hint.includes('different sites')).toBe(isCrossSite)
  })

  test('on HTTPS the current host does not cover its plain HTTP twin', async () => {
    const options = { stateful: [currentRequestHost()] }
    expect((await askFrom('http://api.test', options, { base: 'https://api.test' })).status).toBe(401)
  })

  test.each([
    [0, 401],
    [1, 200],
  ])('with trustProxy %i, X-Forwarded-Host gives %i', async (trustProxy, status) => {
    const options = { stateful: [currentRequestHost()], trustProxy }
    expect((await askFrom('http://app.test', options, { headers: { 'x-forwarded-host': 'app.test' } })).status).toBe(
      status,
    )
  })

  test.each([
    ['development', 200],
    ['production', 401],
  ])('by default in %s, localhost gets %i', async (mode, status) => {
    vi.stubEnv('NODE_ENV', mode)
    expect((await askFrom(SPA, { stateful: undefined })).status).toBe(status)
  })
})

describe('hints', () => {
  test('a missing port is named beside the list', async () => {
    const { json } = await askFrom(SPA, { stateful: ['localhost'] })
    expect(json.reason).toBe('origin_not_stateful')
    expect(json.hint).toMatch(/http:\/\/localhost:3000.*lists localhost\b.*"localhost:3000"/)
  })

  test.each([
    ['http://127.0.0.1:8000', {}, 'will withhold the cookie'],
    ['https://api.other.test', {}, 'will withhold the cookie'],
    ['http://localhost:8000', { domain: 'example.com' }, 'does not cover localhost'],
    ['http://localhost:8000', { secure: true }, 'Secure'],
    ['http://localhost:8000', {}, 'withCredentials'],
  ])('when no cookie reaches %s with %j, the hint has "%s"', async (base, cookie, words) => {
    const { browser } = createApp({ debug: true, cookie })
    expect((await browser({ base }).get('/api/user')).json.hint).toContain(words)
    expect((await browser({ base }).post('/login', {})).json).toMatchObject({
      reason: 'csrf_cookie_missing',
      hint: expect.stringContaining(words),
    })
  })

  test('a missing CSRF header names the settings of axios and Angular', async () => {
    const spa = createApp({ debug: true }).browser()
    await spa.logIn()
    const { json } = await spa.post('/api/orders', undefined, { 'x-xsrf-token': undefined })
    expect(json).toMatchObject({ reason: 'csrf_header_missing', hint: expect.stringMatching(/withXSRFToken.*Angular/) })
  })

  test('without debug there is none', async () => {
    expect((await askFrom(SPA, { stateful: [], debug: false })).json).toEqual({
      message: 'Unauthenticated.',
      reason: 'origin_not_stateful',
    })
  })
})

describe('CORS', () => {
  const preflight = (options, origin, asked = 'authorization, x-socket-id') =>
    createApp(options)
      .browser({ origin })
      .send('OPTIONS', '/api/orders', {
        headers: { 'access-control-request-method': 'POST', 'access-control-request-headers': asked },
      })

  test('a token-only origin may call, without credentials and without its cookie counting', async () => {
    const options = { cors: { tokenOrigins: ['capacitor://localhost'] } }
    const { headers } = await preflight(options, 'capacitor://localhost')
    expect(headers.get('access-control-allow-origin')).toBe('capacitor://localhost')
    expect(headers.get('access-control-allow-headers')).toBe('authorization, x-socket-id')
    expect(headers.has('access-control-allow-credentials')).toBe(false)
    expect((await askFrom('capacitor://localhost', options)).reason).toBe('origin_not_stateful')
  })

  test('an unlisted origin is told nothing', async () => {
    const { headers } = await preflight({}, 'https://evil.test')
    expect([...headers.keys()].filter((name) => name.startsWith('access-control'))).toEqual([])
  })

  test.each([{ cors: false }, { stateful: [] }])("with %j the preflight is the app's", async (options) => {
    const { status, headers } = await preflight(options, SPA)
    expect([status, headers.get('vary'), headers.get('access-control-allow-origin')]).toEqual([404, null, null])
  })

  test("the request's Vary is never copied", async () => {
    expect((await createApp().browser().get('/api/user', { vary: 'Evil' })).headers.get('vary')).toBe('Origin')
  })

  // Quadratic work on a megabyte would not end within the test's time.
  test('huge headers are parsed in linear time', async () => {
    const huge = `a${' '.repeat(1e6)}\u00e9`
    expect((await preflight({}, SPA, huge)).headers.has('access-control-allow-headers')).toBe(false)
    const headers = {
      origin: `http://${'a.'.repeat(5e5)} x`,
      authorization: `${'Bearer  '.repeat(1e5)}${huge}`,
      cookie: `sanctum_session${huge}`,
    }
    expect((await createApp().browser().get('/api/user', headers)).status).toBe(401)
  })
})

test("CORS lets a stateful origin send Echo's X-Socket-Id", async () => {
  const asked = {
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'x-socket-id,x-xsrf-token',
  }
  const { headers } = await createApp().browser().send('OPTIONS', '/api/orders', { headers: asked })
  expect(headers.get('access-control-allow-headers').split(',')).toContain('x-socket-id')
  expect(headers.get('access-control-allow-credentials')).toBe('true')
})
