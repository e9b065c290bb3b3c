import { expect, test } from 'vitest'
import { idsOf, openApp, times } from './setup.ts'

export function lifecycleTests(emptyStore) {
  const start = async (options = {}) => openApp({ store: await emptyStore(), ...options })
  const statusOf = async (browser) => (await browser.get('/api/user')).status

  async function loggedIn(app, email?, client = {}) {
    const browser = app.browser(client)
    expect((await browser.logIn(email)).status).toBe(204)
    return browser
  }

  test('a rotated token works until the overlap ends, and its heir has its name, abilities and expiry', async () => {
    const { sanctum, clock, alice, works } = await start()
    const old = await sanctum.createToken(alice, 'ci', ['read'], { expiresIn: '30d' })
    const heir = await sanctum.tokens(alice).rotate(old.accessToken.id, { overlap: '5m' })
    expect(heir.accessToken).toMatchObject({ name: 'ci', abilities: ['read'], expiresAt: old.accessToken.expiresAt })
    clock.advance('299s')
    expect([await works(old), await works(heir)]).toEqual([true, true])
    clock.advance('1s')
    expect([await works(old), await works(heir)]).toEqual([false, true])
  })

  test('rotation is for the owner alone, and without an overlap leaves one token', async () => {
    const { sanctum, alice, bob, works } = await start()
    const old = await sanctum.createToken(alice, 'ci')
    expect(await sanctum.tokens(bob).rotate(old.accessToken.id)).toBeNull()
    const heirs = (await times(4, () => sanctum.tokens(alice).rotate(old.accessToken.id))).filter(Boolean)
    expect(heirs).toHaveLength(1)
    expect(await works(old)).toBe(false)
    expect(idsOf(await sanctum.tokens(alice).list())).toEqual([heirs[0].accessToken.id])
  })

  test('an idle token expires, and a use in one instance keeps it alive in another', async () => {
    const { sanctum, store, clock, alice, works, withToken } = await start({ idleExpiration: '1h' })
    const other = openApp({ store, idleExpiration: '1h', now: clock.now })
    const [used, idle] = await times(2, () => sanctum.createToken(alice, 'ci'))
    clock.advance('59m')
    expect(await works(used)).toBe(true)
    await sanctum.close()
    clock.advance('59m')
    expect([await other.works(used), await other.works(idle)]).toEqual([true, false])
    clock.advance('62m')
    expect((await withToken(used.plainTextToken)).reason).toBe('token_expired')
  })

  test('the cap counts the live tokens and families of one owner', async () => {
    const { sanctum, clock, alice, bob } = await start({ maxTokensPerOwner: 2 })
    const overCap = () => expect(sanctum.createToken(alice, 'more')).rejects.toThrow('At most 2 tokens')
    await sanctum.createToken(alice, 'brief', ['*'], { expiresIn: '1h' })
    await sanctum.createTokenPair(alice, 'phone')
    await overCap()
    await sanctum.createToken(bob, 'his own')
    clock.advance('1h')
    await sanctum.createToken(alice, 'third')
    await overCap()
    expect((await sanctum.tokens(alice).list()).map(({ name }) => name)).toEqual(['brief', 'phone', 'third'])
  })

  test('concurrent creation fills the cap and never passes it', async () => {
    const { sanctum, alice } = await start({ maxTokensPerOwner: 3 })
    const results = await times(8, () => sanctum.createToken(alice, 'ci').catch((error) => error))
    const issued = results.filter((result) => result.accessToken).map(({ accessToken }) => accessToken.id)
    expect(results.filter(({ status }) => status === 422)).toHaveLength(5)
    expect(idsOf(await sanctum.tokens(alice).list()).sort()).toEqual(issued.sort())
  })

  test('without allowWildcard, * cannot be given, and a stored one grants nothing', async () => {
    const { sanctum, store, clock, alice } = await start()
    const { plainTextToken } = await sanctum.createToken(alice, 'old', ['*', 'read'])
    const strict = openApp({ store, now: clock.now, allowWildcard: false, routes: { mobileToken: false } }).sanctum
    await expect(strict.createToken(alice, 'new')).rejects.toThrow('"*" is not allowed')
    await expect(strict.createTokenPair(alice, 'new')).rejects.toThrow('"*" is not allowed')
    const auth = await strict.verifyToken(plainTextToken)
    expect([auth.tokenCan('read'), auth.tokenCan('write')]).toEqual([true, false])
  })

  test('a rate limit counts for each credential, and ends with its window', async () => {
    const { sanctum, app, guard, clock, alice, withToken } = await start()
    app.get('/limited', guard.rateLimit({ limit: 3, window: '1m' }), (c) => c.text('ok'))
    const [busy, calm] = await times(2, () => sanctum.createToken(alice, 'ci'))
    const call = (token) => withToken(token.plainTextToken, '/limited')
    expect((await times(5, () => call(busy))).map(({ status }) => status).sort()).toEqual([200, 200, 200, 429, 429])
    expect((await call(calm)).status).toBe(200)
    clock.advance('45s')
    expect((await call(busy)).headers.get('retry-after')).toBe('15')
    clock.advance('15s')
    expect((await call(busy)).status).toBe(200)
  })

  test('sessions are listed with address, user agent and last use, and never by their cookie', async () => {
    const app = await start()
    const browser = app.browser({ address: '203.0.113.7' })
    await browser.get('/sanctum/csrf-cookie')
    await browser.post('/login', { email: app.alice.email, password: 'password' }, { 'user-agent': 'Firefox' })
    app.clock.advance('10m')
    await browser.get('/api/user')
    await app.sanctum.close()
    const listed = await app.sanctum.sessions(app.alice).list()
    expect(listed).toMatchObject([
      { address: '203.0.113.7', userAgent: 'Firefox', lastUsedAt: new Date(app.clock.now()) },
    ])
    expect(JSON.stringify(listed)).not.toContain(browser.jar.get('sanctum_session'))
  })

  test('a session ends when idle, and at its lifetime however much it is used', async () => {
    const app = await start({ session: { idle: '2h', lifetime: '4h' } })
    const [busy, idle] = await times(2, () => loggedIn(app))
    for (let hour = 1; hour < 4; hour++) {
      app.clock.advance('1h')
      expect(await statusOf(busy)).toBe(200)
      await app.sanctum.close()
    }
    expect(await statusOf(idle)).toBe(401)
    app.clock.advance('1h')
    expect(await statusOf(busy)).toBe(401)
  })

  test('an owner ends one session, or all the others', async () => {
    const app = await start()
    const { sanctum, alice, bob } = app
    const browsers = []
    for (const email of [alice.email, alice.email, alice.email, bob.email]) {
      browsers.push(await loggedIn(app, email))
      app.clock.advance('1s')
    }
    const [third, , first] = idsOf(await sanctum.sessions(alice).list())
    expect(await sanctum.sessions(bob).revoke(first)).toBe(false)
    expect(await sanctum.sessions(alice).revoke(first)).toBe(true)
    expect(await Promise.all(browsers.map(statusOf))).toEqual([401, 200, 200, 200])
    expect(await sanctum.sessions(alice).revokeAll({ except: third })).toBe(1)
    expect(await Promise.all(browsers.map(statusOf))).toEqual([401, 401, 200, 200])
  })

  test.each([
    ['revokeAll', async (app) => expect(await app.sanctum.revokeAll(app.alice)).toEqual({ tokens: 2, sessions: 1 })],
    ['deleting a user', (app) => app.rows.shift()],
  ])("%s ends that user's tokens, families and sessions alone", async (_, end) => {
    const app = await start()
    async function credentials(user) {
      const token = await app.sanctum.createToken(user, 'ci')
      const pair = await app.sanctum.createTokenPair(user, 'phone')
      const browser = await loggedIn(app, user.email)
      return async () => [
        await app.works(token),
        await app.works(pair),
        (await app.sanctum.refresh(pair.refreshToken)) !== null,
        (await statusOf(browser)) === 200,
      ]
    }
    const [hers, his] = [await credentials(app.alice), await credentials(app.bob)]
    await end(app)
    expect(await hers()).toEqual([false, false, false, false])
    expect(await his()).toEqual([true, true, true, true])
  })
}
