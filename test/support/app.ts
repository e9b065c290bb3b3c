// A small Hono app over an instance, a clock that tests move, and a client that keeps cookies as a browser does.
import { Hono } from 'hono'
import { createSanctum, memoryStore } from 'sanctum-ts'
import { sanctumHono } from 'sanctum-ts/hono'

export const SPA = 'http://localhost:3000'
export const PASSWORD = 'password'
/** PASSWORD at bcrypt cost 4. */
export const HASH = '$2y$04$eEVMSaWfYzlCLWRvD1HojO6D7YHt04MYh2OA.uD.xy4Km/y/t2qsO'

export function createClock(start = Date.UTC(2030, 0, 1)) {
  const UNITS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }
  let time = start
  return {
    now: () => time,
    /** Takes '90s', '5m', '2h' or '7d'. */
    advance(by) {
      time += Number.parseFloat(by) * UNITS[by.at(-1)]
    },
  }
}

/** Alice and Bob in an array that a test may change, and a provider over it. */
export function createPeople() {
  const rows = [
    { id: 1, name: 'Alice', email: 'alice@example.test', password: HASH },
    { id: 2, name: 'Bob', email: 'bob@example.test', password: HASH },
  ]
  const users = {
    find: (id) => rows.find((row) => String(row.id) === id),
    findByEmail: (email) => rows.find((row) => row.email === email),
  }
  return { rows, users, alice: rows[0], bob: rows[1] }
}

/** `fetch` takes a Request. Like axios, the client copies the XSRF-TOKEN cookie into its header. */
export function createBrowser(fetch, { base = 'http://localhost', origin = SPA } = {}) {
  const jar = new Map()

  /** A header set to undefined is left out. An object body goes as JSON. */
  async function send(method, path, { headers = {}, body = undefined } = {}) {
    const isJson = body !== undefined && Object.getPrototypeOf(body) === Object.prototype
    const all = {
      origin,
      cookie: [...jar].map((pair) => pair.join('=')).join('; '),
      'x-xsrf-token': jar.get('XSRF-TOKEN'),
      ...(isJson && { 'content-type': 'application/json' }),
      ...headers,
    }
    const sent = Object.entries(all).filter(([, value]) => value)
    const init = {
      method,
      headers: sent,
      body: isJson ? JSON.stringify(body) : body,
      redirect: 'manual',
      duplex: 'half',
    }
    const response = await fetch(new Request(base + path, init))
    const cookies = response.headers.getSetCookie()
    for (const line of cookies) jar.set(...line.split(';')[0].split('='))
    const text = await response.text()
    const json = /json/.test(response.headers.get('content-type')) && text ? JSON.parse(text) : undefined
    return { status: response.status, headers: response.headers, cookies, text, json, reason: json?.reason }
  }

  return {
    jar,
    send,
    get: (path, headers?) => send('GET', path, { headers }),
    post: (path, body?, headers?) => send('POST', path, { body, headers }),
    delete: (path, headers?) => send('DELETE', path, { headers }),
    async logIn(email = 'alice@example.test', more = {}) {
      await send('GET', '/sanctum/csrf-cookie')
      return send('POST', '/login', { body: { email, password: PASSWORD, ...more } })
    },
  }
}

/** Has the login, user, tokens, sessions and mobile routes, and `POST /api/orders`. `errors` collects `onError`. */
export function createApp(options = {}, build = { createSanctum, sanctumHono }) {
  const clock = createClock()
  const people = createPeople()
  const errors = []
  const store = options.store ?? memoryStore()
  const sanctum = build.createSanctum({
    users: people.users,
    stateful: ['localhost:3000'],
    now: clock.now,
    onError: (error) => errors.push(error),
    ...options,
    store,
    passwords: { cost: 4, ...options.passwords },
    routes: { login: true, user: true, tokens: true, sessions: true, mobileToken: true, ...options.routes },
  })
  const guard = build.sanctumHono(sanctum)
  const app = new Hono().use(guard.middleware()).post('/api/orders', guard.auth(), (c) => c.json({ ok: true }))
  // @hono/node-server passes the socket in this way.
  const from = (remoteAddress) => (request) => app.fetch(request, { incoming: { socket: { remoteAddress } } })
  const browser = ({ address = '203.0.113.1', ...rest } = {}) => createBrowser(from(address), rest)
  /** A request with a Bearer token, and no cookie or origin. */
  const withToken = (token, path = '/api/user', method = 'GET', body = undefined) =>
    browser({ origin: '' }).send(method, path, { headers: { authorization: `Bearer ${token}` }, body })
  return { ...people, clock, errors, store, sanctum, guard, app, browser, withToken }
}
