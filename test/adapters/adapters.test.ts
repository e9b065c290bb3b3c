import { once } from 'node:events'
import { connect } from 'node:net'
import { createSanctum, memoryStore } from 'sanctum-ts'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import WebSocket, { WebSocketServer } from 'ws'
import { createBrowser, createPeople, PASSWORD, SPA } from '../support/app.ts'
import { listen, SET_UPS } from './apps.ts'

const ALICE = { email: 'alice@example.test', password: PASSWORD }

describe.each(SET_UPS)('%s, %s', (name, _, mounting) => {
  const { users, alice, rows } = createPeople()
  rows.push({ ...alice, id: 3, name: 'Carol', email: 'carol@example.test' })
  const routes = { login: true, user: true, tokens: true, mobileToken: true }
  const options = { store: memoryStore(), users, routes, stateful: [SPA], passwords: { cost: 4 }, onError() {} }
  let app
  let spa

  beforeAll(async () => {
    app = await listen(name, options, mounting)
    const sockets = new WebSocketServer({ noServer: true })
    app.server.on('upgrade', async (req, socket, head) => {
      const user = await app.userOf(req)
      sockets.handleUpgrade(req, socket, head, (client) => client.close(1000, user?.name ?? 'guest'))
    })
  })
  afterAll(() => app.server.close().closeAllConnections())
  beforeEach(() => {
    spa = createBrowser(fetch, { base: `http://127.0.0.1:${app.port}${mounting.prefix}` })
  })

  test('serves the built-in routes under its prefix, and nowhere else', async () => {
    expect((await spa.logIn()).status).toBe(204)
    expect((await spa.post('/api/tokens/create', new URLSearchParams('token_name=ci&abilities[]=read'))).status).toBe(
      200,
    )
    const [token] = (await spa.get('/api/tokens')).json
    expect(token.abilities).toEqual(['read'])
    expect((await spa.delete(`/api/tokens/${token.id}`)).status).toBe(204)
    expect(
      (await fetch(`http://127.0.0.1:${app.port}${mounting.prefix ? '' : '/v1'}/sanctum/csrf-cookie`)).status,
    ).toBe(404)
  })

  test('reads multipart, and refuses broken JSON with a reason', async () => {
    const form = new FormData()
    for (const field of Object.entries(ALICE)) form.append(...field)
    await spa.get('/sanctum/csrf-cookie')
    expect((await spa.post('/login', form)).status).toBe(204)
    expect(await spa.post('/login', '{', { 'content-type': 'application/json' })).toMatchObject({
      status: 400,
      reason: 'invalid_input',
    })
    expect((await spa.post('/login', { ...ALICE, pad: 'x'.repeat(70_000) })).reason).toBe('body_too_large')
  })

  test("answers a preflight for the app's own route", async () => {
    const { status, headers } = await spa.send('OPTIONS', '/echo', {
      headers: { 'access-control-request-method': 'POST' },
    })
    expect([status, headers.get('access-control-allow-origin')]).toEqual([204, SPA])
  })

  test("keeps the app's own cookies and Vary", async () => {
    await spa.logIn()
    spa.jar.delete('XSRF-TOKEN')
    const { headers } = await spa.get('/own')
    expect([...spa.jar.keys()].sort()).toEqual(['XSRF-TOKEN', 'sanctum_session', 'theme'])
    expect(headers.get('vary')).toBe('Accept-Language, Origin')
  })

  // The Fetch adapter leaves an exception to its host, so there is no answer of ours to add to.
  const answers = [['/stream', 200], ['/redirect', 302], ...(name === 'fetch' ? [] : [['/boom', 500]])]
  test.each(answers)('CORS and a repaired CSRF cookie reach %s, a %i', async (path, expected) => {
    await spa.logIn()
    spa.jar.delete('XSRF-TOKEN')
    const { status, headers, cookies, text } = await spa.get(path)
    expect([status, headers.get('access-control-allow-origin'), cookies.length]).toEqual([expected, SPA, 1])
    if (path === '/stream') expect(text).toBe('one two')
  })

  test("gives a guest cookies with a refusal, and none with the app's own answer", async () => {
    expect(await spa.get('/missing')).toMatchObject({ status: 404, cookies: [] })
    const { status, headers, cookies } = await spa.get('/api/user')
    expect([status, headers.get('access-control-allow-origin'), cookies.length]).toEqual([401, SPA, 2])
  })

  test("leaves the app's bodies unread", async () => {
    await spa.logIn()
    expect((await spa.post('/echo', { hello: 'world' })).json).toEqual({ hello: 'world' })
  })

  test("logs in from the app's own route, and answers its refusals as JSON", async () => {
    expect(await spa.post('/sign-in', ALICE)).toMatchObject({ status: 419, reason: 'csrf_cookie_missing' })
    expect((await spa.post('/sign-in', ALICE)).json).toEqual({ name: 'Alice' })
    expect((await spa.get('/api/user')).status).toBe(200)

    const wrong = { email: 'bob@example.test', password: 'nope' }
    for (let n = 0; n < 5; n++) await spa.post('/login', wrong)
    const throttled = await spa.post('/sign-in', wrong)
    expect([throttled.reason, throttled.headers.has('retry-after')]).toEqual(['throttled', true])
  })

  test('limits each credential apart', async () => {
    await spa.logIn()
    const statuses = []
    for (const step of [1, 2, 3, 4]) {
      if (step === 4) await spa.logIn()
      statuses.push((await spa.get('/limited')).status)
    }
    expect(statuses).toEqual([200, 200, 429, 200])
  })

  test('gives each caller the limit that a function names', async () => {
    const statuses = []
    for (const email of ['alice@example.test', 'carol@example.test']) {
      await spa.logIn(email)
      for (let n = 0; n < 3; n++) statuses.push((await spa.get('/plan')).status)
    }
    expect(statuses).toEqual([200, 200, 429, 200, 429, 429])
  })

  test('authenticates a WebSocket upgrade, by cookie only from a first-party origin', async () => {
    await spa.logIn()
    const cookie = `sanctum_session=${spa.jar.get('sanctum_session')}`
    const { plainTextToken } = await createSanctum(options).createToken(alice, 'socket')
    const names = []
    for (const headers of [
      { cookie, origin: SPA },
      { cookie, origin: 'https://evil.test' },
      { cookie },
      { authorization: `Bearer ${plainTextToken}` },
    ]) {
      const [, reason] = await once(
        new WebSocket(`ws://127.0.0.1:${app.port}${mounting.prefix}/socket`, { headers }),
        'close',
      )
      names.push(String(reason))
    }
    expect(names).toEqual(['Alice', 'guest', 'guest', 'Alice'])
  })

  test('takes two different Authorization headers for no token', async () => {
    const sanctum = createSanctum(options)
    const [first, second] = await Promise.all([1, 2].map(() => sanctum.createToken(alice, 'ci')))
    const lines = [first, second].map(({ plainTextToken }) => `Authorization: Bearer ${plainTextToken}`)
    const socket = connect(app.port, '127.0.0.1')
    socket.write([`GET ${mounting.prefix}/api/user HTTP/1.1`, 'Host: localhost', ...lines, '', ''].join('\r\n'))
    expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 401/)
    socket.destroy()
  })
})
