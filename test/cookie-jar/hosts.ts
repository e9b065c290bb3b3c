// The few members of each framework's request that our entries use. test/fullstack runs the frameworks themselves.
import { AsyncLocalStorage } from 'node:async_hooks'
import { parse, serialize } from 'cookie'
import { createApp, createBrowser } from '../support/app.ts'

export const SHOP = 'http://shop.test'
export const ALICE = { email: 'alice@example.test', password: 'password' }

/** What a browser says of a request's source. On plain HTTP it sends no `Sec-Fetch-*`. */
export const FROM = {
  ownPage: { origin: 'https://shop.test', 'sec-fetch-site': 'same-origin' },
  ownPlainPage: { origin: SHOP },
  foreignLink: { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' },
  foreignScript: { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'no-cors' },
  foreignForm: { origin: 'https://evil.shop.test', 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'navigate' },
  foreignPlainForm: { origin: 'http://evil.shop.test', accept: 'text/html' },
}

/** An instance with no `stateful` list, that counts its look-ups of users. */
export function createShop(options = {}) {
  const counts = { lookUps: 0 }
  const users = {
    find(id) {
      counts.lookUps++
      return shop.users.find(id)
    },
    findByEmail: (email) => shop.users.findByEmail(email),
  }
  const shop = createApp({ stateful: [], users, ...options })
  return { ...shop, counts }
}

/** It sends no CSRF header, as a page without a client does not. */
export function browserFor(fetch) {
  const withoutHeader = (request) => {
    request.headers.delete('x-xsrf-token')
    return fetch(request)
  }
  return createBrowser(withoutHeader, { base: SHOP, origin: '' })
}

export const logIn = (browser) => browser.post('/login', ALICE, FROM.ownPage)

const asResponse = (value) => (value instanceof Response ? value : Response.json(value ?? null))

export function svelteKit(guard, route) {
  async function respond(request, isSubRequest = false) {
    const lines = new Map()
    const cookie = request.headers.get('cookie') ?? ''
    const event = {
      request,
      isSubRequest,
      isRemoteRequest: request.url.includes('/_app/remote/'),
      locals: {},
      cookies: { set: (name, value, options) => lines.set(name, serialize(name, value, options)) },
      getClientAddress: () => '203.0.113.1',
      fetch: (path, init = {}) =>
        respond(new Request(SHOP + path, { ...init, headers: { cookie, origin: SHOP, ...init.headers } }), true),
    }
    async function resolve(event) {
      const response = asResponse(await route(event, new URL(request.url).pathname))
      for (const line of lines.values()) response.headers.append('set-cookie', line)
      return response
    }
    return guard.handle({ event, resolve })
  }
  return (request) => respond(request)
}

/** h3 2, with the context that Nitro hands to a sub-request. */
export function h3(guard, route) {
  const middleware = guard.middleware()
  return async function respond(req, context = {}) {
    const event = { req, context, res: { headers: new Headers() }, method: req.method, path: new URL(req.url).pathname }
    const fetch = (path, headers = {}) =>
      respond(new Request(SHOP + path, { headers: { ...Object.fromEntries(req.headers), ...headers } }), { ...context })
    const response = asResponse(await middleware(event, () => route(event, fetch)))
    for (const [name, value] of event.res.headers) response.headers.append(name, value)
    return response
  }
}

const current = new AsyncLocalStorage()
export const nextHeaders = {
  headers: async () => current.getStore().headers,
  cookies: async () => current.getStore().cookies,
}

/** A POST is a Server Action, and a GET a render, unless `isRender` says otherwise. */
export function next(run, { isRender = undefined } = {}) {
  return async (request) => {
    const headers = new Headers([...request.headers, ['host', 'shop.test']])
    const values = parse(headers.get('cookie') ?? '')
    const lines = new Map()
    function readOnly() {
      throw new Error('Cookies can only be modified in a Server Action or Route Handler.')
    }
    function set({ name, value, ...options }) {
      values[name] = value
      lines.set(name, serialize(name, value, options))
    }
    const cookies = {
      getAll: () => Object.entries(values).map(([name, value]) => ({ name, value })),
      set: (isRender ?? request.method === 'GET') ? readOnly : set,
      delete: readOnly,
    }
    const response = asResponse(await current.run({ headers, cookies }, () => run(request)))
    for (const line of lines.values()) response.headers.append('set-cookie', line)
    return response
  }
}
