import { memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { createApp, HASH } from '../support/app.ts'

async function loggedIn(options = {}, login = {}) {
  const app = createApp(options)
  const spa = app.browser()
  await spa.logIn(undefined, login)
  return { ...app, spa, status: async () => (await spa.get('/api/user')).status }
}

describe('limits', () => {
  test.each([
    [false, '119m', '122m'],
    [true, '29d', '31d'],
  ])('with remember %s a session survives %s idle, and not %s', async (remember, short, long) => {
    const { spa, clock, status } = await loggedIn({}, { remember })
    for (const _ of [1, 2]) {
      clock.advance(short)
      expect(await status()).toBe(200)
    }
    clock.advance(long)
    const answer = await spa.get('/api/user')
    expect(answer.reason).toBe('session_expired')
    expect(answer.cookies).toHaveLength(2)
    expect((await spa.post('/login', { email: 'bob@example.test', password: 'password' })).status).toBe(204)
  })

  test('a session ends after its lifetime, however busy', async () => {
    const { clock, status } = await loggedIn({ session: { lifetime: '3h' } })
    const statuses = []
    for (const _ of [1, 2, 3]) {
      clock.advance('1h')
      statuses.push(await status())
    }
    expect(statuses).toEqual([200, 200, 401])
  })

  test('another process allows for activity that is not written yet', async () => {
    const store = memoryStore()
    const { spa, clock, status } = await loggedIn({ store })
    clock.advance('119.9m')
    expect(await status()).toBe(200)
    clock.advance('50s')
    const other = createApp({ store, now: clock.now }).browser()
    for (const cookie of spa.jar) other.jar.set(...cookie)
    expect((await other.get('/api/user')).status).toBe(200)
  })
})

describe('ending', () => {
  test('login and logout replace the id and the CSRF token, and a copied cookie is dead', async () => {
    const { browser } = createApp()
    const spa = browser()
    const seen = []
    for (const step of [() => spa.get('/sanctum/csrf-cookie'), spa.logIn, spa.logIn, () => spa.post('/logout')]) {
      await step()
      seen.push(new Map(spa.jar))
    }
    expect(new Set(seen.flatMap((jar) => [...jar.values()])).size).toBe(8)
    for (const jar of seen) {
      expect(
        (await browser().get('/api/user', { cookie: `sanctum_session=${jar.get('sanctum_session')}` })).status,
      ).toBe(401)
    }
  })

  test('a slow GET that ends after logout leaves the user logged out', async () => {
    const { app, guard, sanctum, store, browser, clock } = createApp()
    let arrive
    let finish
    const arrived = new Promise((resolve) => {
      arrive = resolve
    })
    app.get(
      '/slow',
      guard.auth(),
      (c) =>
        new Promise((resolve) => {
          finish = () => resolve(c.text('done'))
          arrive()
        }),
    )
    const spa = browser()
    await spa.logIn()
    clock.advance('5m')
    const slow = spa.get('/slow')
    await arrived
    await spa.post('/logout')
    finish()
    expect((await slow).cookies).toEqual([])
    await sanctum.close()
    expect(await store.sessions.list({ ownerType: 'App\\Models\\User', ownerId: '1' })).toEqual([])
    expect((await spa.get('/api/user')).status).toBe(401)
  })

  test('a late answer to the old cookie does not undo a new login', async () => {
    const { spa, browser } = await loggedIn()
    const late = browser()
    for (const cookie of spa.jar) late.jar.set(...cookie)
    await spa.logIn()
    expect(await late.get('/api/user')).toMatchObject({ status: 401, cookies: [] })
  })

  test('a changed password ends the session, and takes it off the list', async () => {
    const { sanctum, alice, status } = await loggedIn()
    alice.password = await sanctum.hashPassword('new')
    expect(await status()).toBe(401)
    expect(await sanctum.sessions(alice).list()).toEqual([])
  })

  test('a password that changes while the old one is checked ends that login too', async () => {
    const row = { id: 1, email: 'alice@example.test', password: HASH }
    const findByEmail = () => {
      const before = { ...row }
      row.password = HASH.replace(/.$/, '.x')
      return before
    }
    expect(await (await loggedIn({ users: { find: () => row, findByEmail } })).status()).toBe(401)
  })

  test('a deleted user is refused', async () => {
    const { rows, status } = await loggedIn()
    rows.shift()
    expect(await status()).toBe(401)
  })
})

describe("the app's own login route", () => {
  function withOwnRoutes(options = {}) {
    const made = createApp(options)
    made.app.on(['GET', 'POST'], '/callback', async (c) => {
      await made.guard.login(c, { id: 1 })
      return c.redirect('/home')
    })
    return made
  }

  test('a GET may log in from anywhere, as an OAuth callback does', async () => {
    const spa = withOwnRoutes().browser()
    const answer = await spa.get('/callback', {
      origin: undefined,
      referer: 'https://accounts.example.com/',
      'sec-fetch-site': 'cross-site',
    })
    expect(answer.headers.get('cache-control')).toBe('no-store')
    expect((await spa.get('/api/user')).json.name).toBe('Alice')
  })

  test('a user without a password has sessions, and no password login', async () => {
    const { browser, alice } = withOwnRoutes()
    alice.password = null
    const spa = browser()
    expect((await spa.logIn()).reason).toBe('bad_credentials')
    await spa.get('/callback')
    expect((await spa.get('/api/user')).status).toBe(200)
  })

  test('logging in again after a change of password keeps remember-me', async () => {
    const { browser, sanctum, alice } = withOwnRoutes()
    const spa = browser()
    await spa.logIn(undefined, { remember: true })
    alice.password = await sanctum.hashPassword('new')
    expect((await spa.post('/callback')).cookies[1]).toContain(`Max-Age=${400 * 86_400}`)
    expect((await spa.get('/api/user')).status).toBe(200)
  })
})

describe('devices', () => {
  test('the list has address, browser and last use, and no id that would let one in', async () => {
    const { browser, clock, store } = createApp()
    const [laptop, phone] = [browser(), browser({ address: '2001:db8::7' })]
    await laptop.logIn()
    clock.advance('1m')
    await phone.get('/sanctum/csrf-cookie')
    await phone.post('/login', { email: 'alice@example.test', password: 'password' }, { 'user-agent': 'Phone/1' })
    clock.advance('5s')
    const { json: list, text } = await laptop.get('/api/sessions')
    expect(list).toMatchObject([
      { current: false, ip_address: '2001:db8::7', user_agent: 'Phone/1', last_used_at: '2030-01-01T00:01:00.000000Z' },
      { current: true, ip_address: '203.0.113.1', last_used_at: '2030-01-01T00:01:05.000000Z' },
    ])
    const stored = JSON.stringify(await store.sessions.findByIds(list.map(({ id }) => id)))
    for (const value of laptop.jar.values()) expect(text + stored).not.toContain(value)
    expect((await browser().get('/api/user', { cookie: `sanctum_session=${list[0].id}` })).status).toBe(401)
  })

  test("a user ends one session or all the others, and never someone else's", async () => {
    const { browser, sanctum, bob, withToken } = createApp()
    const [first, second, third, bobs] = [browser(), browser(), browser(), browser()]
    for (const spa of [first, second, third]) await spa.logIn()
    await bobs.logIn('bob@example.test')
    const idOf = async (spa) => (await spa.get('/api/sessions')).json.find(({ current }) => current).id
    const statuses = () =>
      Promise.all([first, second, third, bobs].map(async (spa) => (await spa.get('/api/user')).status))

    await first.delete(`/api/sessions/${await idOf(bobs)}`)
    await first.delete(`/api/sessions/${await idOf(second)}`)
    expect(await statuses()).toEqual([200, 401, 200, 200])
    await first.delete('/api/sessions')
    expect(await statuses()).toEqual([200, 401, 401, 200])
    const { plainTextToken } = await sanctum.createToken(bob, 'ci')
    expect((await withToken(plainTextToken, '/api/sessions', 'DELETE')).reason).toBe('session_required')
  })
})

test("one call ends everyone's sessions, and no token", async () => {
  const { sanctum, alice, browser, withToken } = createApp()
  const [alices, bobs] = [browser(), browser()]
  await Promise.all([alices.logIn(), bobs.logIn('bob@example.test')])
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  expect(await sanctum.revokeAllSessions()).toEqual({ sessions: 2 })
  const answers = [await alices.get('/api/user'), await bobs.get('/api/user'), await withToken(plainTextToken)]
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 200])
})
