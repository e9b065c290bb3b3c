// What hosts tell us of a request, each in its own way.
import { once } from 'node:events'
import { connect, createServer } from 'node:http2'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { handle as onLambda } from 'hono/aws-lambda'
import { handle as onNetlify } from 'hono/netlify'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumNode } from 'sanctum-ts/node'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'
import { listen } from './apps.ts'

const CLIENT = '203.0.113.9'

describe("the client's address", () => {
  const headers = { host: 'api.test' }
  const request = () => new Request('https://api.test/api/user')
  const HOSTS = {
    'a Lambda function URL': ({ app }) =>
      onLambda(app)({
        version: '2.0',
        rawPath: '/api/user',
        rawQueryString: '',
        headers,
        requestContext: { domainName: 'api.test', http: { method: 'GET', sourceIp: CLIENT } },
      }),
    'Lambda behind a REST API': ({ app }) =>
      onLambda(app)({
        httpMethod: 'GET',
        path: '/api/user',
        headers,
        requestContext: { domainName: 'api.test', identity: { sourceIp: CLIENT } },
      }),
    'Netlify with Hono': ({ app }) => onNetlify(app)(request(), { ip: CLIENT }),
    'a Netlify function': ({ sanctum }) => sanctumFetch(sanctum).middleware()(request(), { ip: CLIENT }),
  }

  test.each(Object.keys(HOSTS))('is read on %s', async (host) => {
    const made = createApp()
    const addresses = []
    made.sanctum.on('refused', ({ address }) => addresses.push(address))
    await HOSTS[host](made)
    expect(addresses).toEqual([CLIENT])
  })

  test("is not read from an app's own binding that happens to be named ip", async () => {
    const { sanctum, app } = createApp()
    const addresses = []
    sanctum.on('refused', ({ address }) => addresses.push(address))
    await app.fetch(request(), { ip: { lookUp() {} } })
    expect(addresses).toEqual([null])
  })
})

test("Netlify is known by its global, so a token's last use is written before the answer", async () => {
  vi.stubGlobal('Netlify', { env: {} })
  onTestFinished(() => void vi.unstubAllGlobals())
  const { sanctum, store, alice, withToken } = createApp()
  const touch = vi.spyOn(store.tokens, 'touch')
  await withToken((await sanctum.createToken(alice, 'ci')).plainTextToken)
  expect(touch).toHaveBeenCalledOnce()
})

test.each([false, true])(
  'a socket with encrypted: %s, as Nitro makes one, decides whether cookies are Secure',
  async (encrypted) => {
    const { store, users } = createApp()
    const { server, port } = await listen('node', { store, users }, { prefix: '' })
    onTestFinished(() => server.close().closeAllConnections())
    server.on('connection', (socket) => Object.assign(socket, { encrypted }))
    const cookies = (await fetch(`http://127.0.0.1:${port}/sanctum/csrf-cookie`)).headers.getSetCookie()
    expect(cookies.map((line) => line.includes('; Secure'))).toEqual([encrypted, encrypted])
  },
)

test.each([
  ['node:http2', ({ sanctum }) => sanctumNode(sanctum).middleware(() => {})],
  ['Hono', ({ app }) => getRequestListener(app.fetch, { overrideGlobalObjects: false })],
  ['Fetch', ({ sanctum }) => getRequestListener(sanctumFetch(sanctum).middleware(), { overrideGlobalObjects: false })],
])('a 413 on HTTP/2 prints no warning under %s', async (_, listenerFor) => {
  const server = createServer(listenerFor(createApp())).listen(0, '127.0.0.1')
  const named = []
  // Node warns once in a process, so look at what would cause the warning too.
  server.prependListener('request', (_, res) => {
    for (const method of ['setHeader', 'writeHead']) {
      const original = res[method]
      res[method] = (...args) => named.push(JSON.stringify(args)) && original.apply(res, args)
    }
  })
  await once(server, 'listening')
  const warned = vi.spyOn(process, 'emitWarning')
  const client = connect(`http://127.0.0.1:${server.address().port}`)
  onTestFinished(() => {
    client.destroy()
    server.close()
    warned.mockRestore()
  })
  const stream = client.request({
    ':method': 'POST',
    ':path': '/api/sanctum/token',
    'content-type': 'application/json',
  })
  const [answer] = await once(stream.end(`"${'x'.repeat(70_000)}"`), 'response')
  expect([answer[':status'], warned.mock.calls]).toEqual([413, []])
  expect(named.join()).not.toContain('connection')
})

describe("under Hono's own error handler", () => {
  function printed() {
    const spy = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => spy.mockRestore())
    return spy.mock.calls
  }

  test('a refusal that a route throws prints nothing', async () => {
    const { app, guard, alice, browser } = createApp()
    const calls = printed()
    app.post('/sign-in', (c) => guard.login(c, alice))
    expect([(await browser().post('/sign-in')).reason, calls]).toEqual(['csrf_cookie_missing', []])
  })

  test('a refusal keeps its status on a route outside our middleware', async () => {
    const { sanctum, alice } = createApp()
    const calls = printed()
    const answer = await new Hono().get('/', () => sanctum.createToken(alice, '')).request('/')
    expect([answer.status, calls]).toEqual([422, []])
  })
})
