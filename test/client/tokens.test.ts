import { createHmac } from 'node:crypto'
import { ApiError, createClient } from 'sanctum-ts/client'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { ALICE, hold, listen } from './api.ts'
import { logIn, PHONE, REFRESH } from './phone.ts'

describe('token mode', () => {
  test.each([
    ['plain text', {}],
    ['JSON', { mobileToken: { json: true } }],
    ['a pair', { refresh: true }],
  ])('logs in, reads, writes and logs out when the token comes as %s', async (_, routes) => {
    const { server, api, onUnauthenticated } = await logIn(routes, { tokens: true })
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    expect(await api.post('/api/orders')).toEqual({ ok: true })
    await api.logout()
    expect(await server.sanctum.tokens(server.alice).list()).toEqual([])
    expect(await api.user()).toBeNull()
    expect(server.seen.at(-1).headers.authorization).toBeUndefined()
    expect(server.count('/sanctum/csrf-cookie')).toBe(0)
    expect(onUnauthenticated).not.toHaveBeenCalled()
  })

  test("login gives the answer's body", async () => {
    const { server, api } = await logIn()
    const body = { token: '7|secret', user: { name: 'Alice' } }
    server.answers['/api/sanctum/token'] = () => Response.json(body)
    expect(await api.login(PHONE)).toEqual(body)
  })

  test('a new client carries on from the storage', async () => {
    const { server, storage } = await logIn()
    expect(await createClient({ baseUrl: server.url, tokens: storage }).user()).toMatchObject({ name: 'Alice' })
  })

  test('calls back on a 401, and logging out then is no error', async () => {
    const { server, api, onUnauthenticated } = await logIn()
    await server.sanctum.revokeAll(server.alice)
    await expect(api.post('/api/orders')).rejects.toMatchObject({ status: 401, reason: 'token_invalid', errors: {} })
    expect((await api.fetch('/api/user')).status).toBe(401)
    await api.logout()
    expect(onUnauthenticated).toHaveBeenCalledTimes(2)
  })

  test('a failed logout is reported, and forgets the token all the same', async () => {
    const { server, api, storage } = await logIn()
    server.answers['/logout'] = () => new Response(null, { status: 503 })
    await expect(api.logout()).rejects.toMatchObject({ status: 503 })
    expect(storage.saved).toBeNull()
  })

  test.each([
    ['a web page', () => new Response('<!doctype html>')],
    ['nothing', () => new Response(null, { status: 204 })],
    ['other JSON', () => Response.json({ two_factor: true })],
  ])('a login that is answered with %s saves nothing', async (_, answer) => {
    const { server, api, storage } = await logIn()
    const before = storage.saved
    server.answers['/api/sanctum/token'] = answer
    await expect(api.login(PHONE)).rejects.toThrow('gave no token')
    expect(storage.saved).toBe(before)
  })

  test('follows a prefix and changed paths', async () => {
    const routes = {
      prefix: '/v1',
      mobileToken: { path: '/in' },
      login: { logoutPath: '/out' },
      user: { path: '/me' },
      refresh: { path: '/again' },
    }
    const paths = { login: '/in', logout: '/out', user: '/me', refresh: '/again' }
    const { server, api } = await logIn(routes, { paths })
    server.clock.advance('16m')
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    await api.logout()
    expect(server.seen.map(({ path }) => path)).toEqual(['/v1/in', '/v1/me', '/v1/again', '/v1/me', '/v1/out'])
  })

  test("Echo's authorizer gets a signature for the user's channel, and an error for another's", async () => {
    const { authorizer } = (await logIn()).api
    const join = (name) => new Promise((resolve) => authorizer({ name }).authorize('1.2', (...got) => resolve(got)))
    const signature = createHmac('sha256', 'secret').update('1.2:private-users.1').digest('hex')
    expect(await join('private-users.1')).toEqual([null, { auth: `key:${signature}` }])
    expect(await join('private-users.2')).toEqual([expect.objectContaining({ reason: 'channel_denied' }), null])
  })
})

describe('refreshing', () => {
  async function expired() {
    const all = await logIn({ refresh: true })
    all.server.clock.advance('16m')
    return all
  }

  test('happens once however many calls wait, and again at the next expiry', async () => {
    const { server, api, onUnauthenticated } = await expired()
    for (const refreshes of [1, 2]) {
      const answers = await Promise.all(Array.from({ length: 20 }, () => api.post('/api/orders', { item: 1 })))
      expect(answers).toEqual(Array(20).fill({ ok: true }))
      expect(server.count(REFRESH)).toBe(refreshes)
      server.clock.advance('16m')
    }
    expect(onUnauthenticated).not.toHaveBeenCalled()
  })

  test('a 401 that arrives after the refresh uses the new token', async () => {
    const { server, api } = await expired()
    const { arrived, release } = hold(server, '/api/orders')
    const slow = api.post('/api/orders')
    await arrived
    await api.user()
    release()
    expect(await slow).toEqual({ ok: true })
    expect(server.count(REFRESH)).toBe(1)
  })

  test.each([
    ['a 503', () => new Response(null, { status: 503 }), ApiError],
    ['a 429', () => new Response(null, { status: 429 }), ApiError],
    ['a lost connection', (_, env) => env.incoming.socket.destroy() && new Response(), TypeError],
    ["a hotel's login page", () => new Response('<h1>Wi-Fi</h1>'), TypeError],
  ])('%s logs nobody out', async (_, failure, kind) => {
    const { server, api, onUnauthenticated } = await expired()
    server.answers[REFRESH] = failure
    await expect(api.post('/api/orders')).rejects.toBeInstanceOf(kind)
    delete server.answers[REFRESH]
    expect(await api.post('/api/orders')).toEqual({ ok: true })
    expect(onUnauthenticated).not.toHaveBeenCalled()
  })

  test("a tab that sees another's refresh late goes on with the new token", async () => {
    const { server, api, storage, onUnauthenticated } = await logIn({ refresh: true })
    server.clock.advance('16m')
    const { plainTextToken: token, refreshToken: refresh_token } = await server.sanctum.refresh(
      storage.saved.refresh_token,
    )
    server.answers[REFRESH] = () => storage.set({ token, refresh_token })
    expect(await api.post('/api/orders')).toEqual({ ok: true })
    expect(onUnauthenticated).not.toHaveBeenCalled()
  })

  test('a tab without Web Locks that loses the race goes on with the pair of the winner', async () => {
    const { server, api, storage, onUnauthenticated } = await expired()
    const { arrived, release } = hold(server, REFRESH, server.app.fetch)
    const winner = createClient({ baseUrl: server.url, tokens: storage, onUnauthenticated }).user()
    await arrived
    // The winner's answer travels until the loser has had its refusal.
    const refused = new Promise((resolve) => {
      server.answers[REFRESH] = async (request) => server.app.fetch(request).finally(resolve)
    })
    const loser = api.user()
    await refused
    setTimeout(release, 50)
    expect(await Promise.all([winner, loser])).toMatchObject([{ name: 'Alice' }, { name: 'Alice' }])
    expect(await server.sanctum.verifyToken(storage.saved.token)).not.toBeNull()
  })

  test('a failure that passes is tried again within the call, and a 429 is not', async () => {
    const { server, api } = await expired()
    const statuses = [502, 503]
    server.answers[REFRESH] = () => statuses.length > 0 && new Response(null, { status: statuses.shift() })
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    server.clock.advance('16m')
    statuses.push(429)
    await expect(api.user()).rejects.toMatchObject({ status: 429 })
    expect(server.count(REFRESH)).toBe(4)
  })

  test('a refused refresh forgets the tokens and calls back', async () => {
    const { server, api, storage, onUnauthenticated } = await expired()
    await server.sanctum.revokeAll(server.alice)
    await expect(api.post('/api/orders')).rejects.toMatchObject({ status: 401 })
    expect(storage.saved).toBeNull()
    expect(onUnauthenticated).toHaveBeenCalledOnce()
  })

  test('a route that always answers 401 is tried twice and no more', async () => {
    const { server, api } = await expired()
    server.answers['/admin'] = () => new Response(null, { status: 401 })
    await expect(api.get('/admin')).rejects.toMatchObject({ status: 401 })
    expect([server.count('/admin'), server.count(REFRESH)]).toEqual([2, 1])
  })

  test('logging out with an expired access token still ends the family', async () => {
    const { server, api } = await expired()
    await api.logout()
    expect(await server.sanctum.tokens(server.alice).list()).toEqual([])
  })

  test.each([REFRESH, '/api/orders'])(
    "a slow %s neither undoes Bob's login nor repeats Alice's call as his",
    async (path) => {
      const { server, api } = await expired()
      const { arrived, release } = hold(server, path, server.app.fetch)
      const slow = api.fetch('/api/orders', { method: 'POST' })
      await arrived
      await api.login({ ...PHONE, email: server.bob.email })
      release()
      expect((await slow).status).toBe(401)
      expect(await api.user()).toMatchObject({ name: 'Bob' })
    },
  )
})

describe('requests', () => {
  test('go nowhere outside baseUrl', async () => {
    const other = await listen(() => new Response())
    const { server, api } = await logIn({ prefix: '/v1' })
    const host = other.url.slice('http://'.length)
    const elsewhere = [other.url, new URL(`${other.url}/v1/a`), `//${host}/v1/a`, `\\\\${host}/v1/a`, ` //${host}`]
    const lookAlikes = [`${server.url}@${host}/v1/a`, `${server.url}/v1-beta/a`, '/../a', '/%2e%2e/a']
    for (const url of [...elsewhere, ...lookAlikes]) await expect(api.get(url), `${url}`).rejects.toThrow('is outside')
    for (const path of [`/${other.url}`, `/\\${host}`]) expect((await api.fetch(path)).status).toBe(404)
    expect(other.seen).toEqual([])
    expect(await api.get(`${server.url}/v1/api/user`)).toMatchObject({ name: 'Alice' })
  })

  test('lose the token in a redirect to another origin', async () => {
    const other = await listen(() => new Response())
    const { server, api } = await logIn()
    server.answers['/download'] = () => Response.redirect(other.url)
    await api.get('/download')
    expect(other.seen[0].headers).not.toHaveProperty('authorization')
  })

  test('take no password along a redirect', async () => {
    const other = await listen(() => new Response())
    const { server, api } = await logIn()
    server.answers['/api/sanctum/token'] = () => Response.redirect(other.url, 307)
    await expect(api.login(PHONE)).rejects.toThrow()
    expect(other.seen).toEqual([])
  })

  test('carry JSON, or a form as it is', async () => {
    const { api } = await logIn()
    expect(await api.put('/echo', { a: 1 })).toEqual({ method: 'PUT', type: 'application/json', body: '{"a":1}' })
    expect(await api.patch('/echo', new URLSearchParams('a=1'))).toMatchObject({ method: 'PATCH', body: 'a=1' })
    expect((await api.post('/echo', new FormData())).type).toMatch(/^multipart\/form-data; boundary=/)
    expect(await api.delete('/echo')).toEqual({ method: 'DELETE', body: '' })
  })

  test('fail with errors by field', async () => {
    const { api } = await logIn()
    const error = await api.login({ email: ALICE.email }).catch((thrown) => thrown)
    expect(error).toBeInstanceOf(ApiError)
    expect(error).toMatchObject({ name: 'ApiError', status: 422, reason: 'invalid_input', message: error.body.message })
    expect(error.errors).toEqual({ password: [expect.any(String)], device_name: [expect.any(String)] })
  })

  test("fail with the status when a proxy's error page is not the JSON that it claims", async () => {
    const { server, api } = await logIn()
    server.answers['/a'] = () => new Response('<h1>', { status: 502, headers: { 'content-type': 'application/json' } })
    await expect(api.get('/a')).rejects.toMatchObject({ status: 502, message: 'HTTP 502', body: '<h1>', errors: {} })
  })
})

describe('a 423', () => {
  const locked = () => Response.json({ message: 'Password confirmation required.' }, { status: 423 })

  test('asks for the password once however many calls wait, and sends each again', async () => {
    const onPasswordRequired = vi.fn(async () => {
      await vi.waitUntil(() => answered === 3, { timeout: 30_000 })
      return delete server.answers['/api/orders']
    })
    const { server, api } = await logIn({}, { onPasswordRequired })
    server.answers['/api/orders'] = locked
    let answered = 0
    const realFetch = fetch
    vi.stubGlobal('fetch', (...given) => realFetch(...given).finally(() => answered++))
    onTestFinished(() => void vi.unstubAllGlobals())
    expect(await Promise.all([1, 2, 3].map(() => api.post('/api/orders')))).toEqual(Array(3).fill({ ok: true }))
    expect(onPasswordRequired).toHaveBeenCalledOnce()
  })

  test.each([
    ['the user cancels', () => false, 1],
    ['it comes again', () => true, 2],
    ['nothing asks for the password', undefined, 1],
  ])('is thrown, and logs no one out, when %s', async (_, onPasswordRequired, requests) => {
    const { server, api, onUnauthenticated } = await logIn({}, { onPasswordRequired })
    server.answers['/api/orders'] = locked
    await expect(api.post('/api/orders')).rejects.toMatchObject({ status: 423 })
    expect(server.count('/api/orders')).toBe(requests)
    expect(onUnauthenticated).not.toHaveBeenCalled()
  })
})
