// The client on a network that stalls, and with a storage that fails.
import { getEventListeners } from 'node:events'
import { createClient } from 'sanctum-ts/client'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { ALICE, hold } from './api.ts'
import { logIn, PHONE, REFRESH } from './phone.ts'

const GRACE = { refresh: { grace: '1m' } }

async function expired(serverOptions = {}) {
  const all = await logIn({ refresh: true }, {}, serverOptions)
  const { server } = all
  const replay = vi.fn()
  server.sanctum.on('replay', replay)
  server.clock.advance('16m')
  const logInBob = (api = all.api) => api.login({ ...PHONE, email: server.bob.email })
  return { ...all, replay, logInBob, alicesTokens: () => server.sanctum.tokens(server.alice).list() }
}

/** A network on which the clock is the test's. What `answer` gives nothing for stays silent. Gives the paths asked for. */
function silentNetwork(answer) {
  const paths = []
  vi.useFakeTimers()
  vi.stubGlobal('fetch', async (url, { signal }) => {
    if (signal?.aborted) throw signal.reason
    paths.push(new URL(url).pathname)
    return answer(paths.at(-1)) ?? new Promise(() => {})
  })
  onTestFinished(() => void vi.useRealTimers().unstubAllGlobals())
  return paths
}

const status = (code) => new Response(null, { status: code })
const baseUrl = 'http://127.0.0.1'

describe('a silent connection', () => {
  test('is overtaken by a second refresh, while the server still repeats its answer', async () => {
    const { server, api, replay } = await expired(GRACE)
    hold(server, REFRESH, server.app.fetch)
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    expect(replay).not.toHaveBeenCalled()
  })

  test('that was only slow still counts, where a server without a grace has refused the second try', async () => {
    const { server, api, replay } = await expired()
    const { arrived, release } = hold(server, REFRESH, server.app.fetch)
    const user = api.user()
    await arrived
    await new Promise((refused) => server.sanctum.on('refused', refused))
    // Later than the second for which a refused refresh waits for other tabs.
    setTimeout(release, 1200)
    expect(await user).toMatchObject({ name: 'Alice' })
    expect(replay).not.toHaveBeenCalled()
  })

  test.each([
    ['refresh', { get: () => ({ token: '1|a', refresh_token: 'r' }), set: () => expect.fail('tokens were changed') }],
    ['CSRF request', false],
  ])('fails a %s in the end, and holds up no later call', async (_, tokens) => {
    let isBack = false
    const paths = silentNetwork((path) => (isBack ? status(204) : path === '/a' ? status(401) : undefined))
    const api = createClient({ baseUrl, tokens })
    const failure = api.post('/a').catch((error) => error)
    await vi.advanceTimersByTimeAsync(10_000)
    expect(await failure).toMatchObject({ name: 'ApiError', status: 408 })
    expect(paths.filter((path) => path !== '/a')).toHaveLength(5)
    isBack = true
    expect((await api.fetch('/a', { method: 'POST' })).status).toBe(204)
    expect(vi.getTimerCount()).toBe(0)
  })

  test('that answers a refresh after the call has failed still brings its pair', async () => {
    const answers = []
    silentNetwork((path) => (path === REFRESH ? new Promise((answer) => answers.push(answer)) : status(401)))
    const tokens = {
      saved: { token: '1|a', refresh_token: 'r' },
      get: () => tokens.saved,
      set: (next) => (tokens.saved = next),
    }
    const api = createClient({ baseUrl, tokens })
    const failure = api.user().catch((error) => error.status)
    await vi.advanceTimersByTimeAsync(10_000)
    expect(await failure).toBe(408)
    answers[0](Response.json({ token: '1|b' }))
    await vi.advanceTimersByTimeAsync(100)
    await api.user()
    expect(tokens.saved).toEqual({ token: '1|b' })
  })

  test('keeps a login waiting for the logout before it, but not for ever', async () => {
    const paths = silentNetwork((path) => (path === '/logout' ? undefined : status(204)))
    const api = createClient({ baseUrl })
    api.logout()
    const login = api.login(ALICE)
    await vi.advanceTimersByTimeAsync(9000)
    expect(paths).not.toContain('/login')
    await vi.advanceTimersByTimeAsync(1000)
    await login
    expect(paths.filter((path) => path.startsWith('/log'))).toEqual(['/logout', '/login'])
  })
})

describe("a call's signal", () => {
  test('ends its wait for a refresh, which goes on for the others', async () => {
    const { server, api } = await expired(GRACE)
    const { arrived, release } = hold(server, REFRESH, server.app.fetch)
    const stop = new AbortController()
    const call = api.post('/api/orders', {}, { signal: stop.signal })
    await arrived
    stop.abort('left the page')
    await expect(call).rejects.toBe('left the page')
    release()
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    expect(server.count('/api/orders')).toBe(1)
  })

  test.each([
    ['the CSRF cookie', {}],
    ['the password dialog', { tokens: true, onPasswordRequired: () => new Promise(() => {}) }],
    ['the storage', { tokens: { get: () => new Promise(() => {}) } }],
  ])('ends its wait for %s, also if it was aborted before', async (_, options) => {
    silentNetwork((path) => (path === '/a' ? status(423) : undefined))
    const api = createClient({ baseUrl, ...options })
    const stop = new AbortController()
    const call = () => api.post('/a', {}, { signal: stop.signal }).catch((error) => error)
    const waiting = call()
    await vi.advanceTimersByTimeAsync(100)
    stop.abort('enough')
    expect([await waiting, await call()]).toEqual(['enough', 'enough'])
  })

  test("without a reason, as React Native's, gives an AbortError", async () => {
    silentNetwork(() => undefined)
    const signal = Object.assign(new EventTarget(), { aborted: true })
    await expect(createClient({ baseUrl }).get('/a', { signal })).rejects.toMatchObject({ name: 'AbortError' })
  })

  test('keeps no listener of a call that is over', async () => {
    silentNetwork(() => status(204))
    const { signal } = new AbortController()
    await createClient({ baseUrl }).get('/a', { signal })
    expect(getEventListeners(signal, 'abort')).toEqual([])
  })
})

describe('a slow logout', () => {
  test.each(['/logout', REFRESH])("that waits for %s ends Alice's login, and leaves Bob's after it", async (path) => {
    const { server, api, logInBob, alicesTokens } = await expired(GRACE)
    const { arrived, release } = hold(server, path, server.app.fetch)
    const leaving = api.logout()
    await arrived
    const entering = logInBob()
    // Time for a login that does not wait to get ahead.
    await Promise.race([entering, new Promise((resolve) => setTimeout(resolve, 200))])
    release()
    await Promise.all([leaving, entering])
    expect(await api.user()).toMatchObject({ name: 'Bob' })
    expect(await alicesTokens()).toEqual([])
  })

  test('leaves the login that Bob made in another tab', async () => {
    const { server, api, storage, logInBob } = await expired()
    const { arrived, release } = hold(server, '/logout')
    const leaving = api.logout()
    await arrived
    await logInBob(createClient({ baseUrl: server.url, tokens: storage }))
    release()
    await leaving
    expect(await api.user()).toMatchObject({ name: 'Bob' })
  })
})

describe('a storage that fails', () => {
  /** Gives the function that mends it. */
  function breakDown(storage, ...names) {
    const { get, set } = storage
    for (const name of names) storage[name] = () => Promise.reject(new Error('locked'))
    return () => Object.assign(storage, { get, set })
  }

  test('to take two refreshed pairs gets the last one later', async () => {
    const { server, api, storage, replay } = await expired()
    const mend = breakDown(storage, 'set')
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    server.clock.advance('16m')
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    mend()
    await api.fetch('/echo')
    expect(await createClient({ baseUrl: server.url, tokens: storage }).user()).toMatchObject({ name: 'Alice' })
    expect(replay).not.toHaveBeenCalled()
  })

  test('altogether during a refresh fails that call, and loses no pair', async () => {
    const { server, api, storage, replay } = await expired()
    let mend
    server.answers[REFRESH] = () => {
      mend ??= breakDown(storage, 'get', 'set')
    }
    await expect(api.user()).rejects.toThrow('locked')
    server.clock.advance('5m')
    mend()
    expect(await api.user()).toMatchObject({ name: 'Alice' })
    expect(replay).not.toHaveBeenCalled()
  })

  test("never gets the held pair over another tab's login", async () => {
    const { server, api, storage, logInBob } = await expired()
    const mend = breakDown(storage, 'set')
    await api.user()
    mend()
    await logInBob(createClient({ baseUrl: server.url, tokens: storage }))
    expect(await api.user()).toMatchObject({ name: 'Bob' })
  })

  test('to be read is still emptied by a logout', async () => {
    const { api, storage } = await expired()
    breakDown(storage, 'get')
    await expect(api.logout()).rejects.toThrow('locked')
    expect(storage.saved).toBeNull()
  })
})

test('a server that answers a refresh with the same token gets the call twice, and no more', async () => {
  const { server, api, storage } = await expired()
  server.answers[REFRESH] = () => Response.json(storage.saved)
  expect(await api.user()).toBeNull()
  expect(server.count('/api/user')).toBe(2)
})

test.each(['0s', '16m'])('a token that is disabled for %s works again once it is enabled', async (time) => {
  const { server, api, onUnauthenticated } = await logIn({ refresh: true })
  const tokens = server.sanctum.tokens(server.alice)
  const [{ id }] = await tokens.list()
  await tokens.update(id, { disabled: true })
  server.clock.advance(time)
  await expect(api.post('/api/orders')).rejects.toMatchObject({ status: 401 })
  expect(onUnauthenticated).toHaveBeenCalledOnce()
  await tokens.update(id, { disabled: false })
  expect(await api.user()).toMatchObject({ name: 'Alice' })
})
