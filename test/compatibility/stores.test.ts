// One database under today's build and a released one, as in an upgrade, a rolling deploy and a rollback.
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { createShop, statusOf } from '../accounts/shop.ts'
import { createApp, createClock } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { RELEASES, unpackRelease } from './release.ts'
import { FEATURES, NEEDS, openStored, readFixture } from './stored.ts'

const BUILDS = RELEASES.map((name) => [name, unpackRelease(name).load('index', 'hono', 'sql', 'redis', 'testing')])

async function expectReleasedData({ sanctum, alice, bob, browser, errors }, { now, secrets }) {
  expect(await sanctum.tokens(alice).list()).toMatchObject([
    {
      id: '1',
      name: "Alice's 部署 🔑",
      abilities: ['read', 'a/b'],
      lastUsedAt: new Date(now),
      expiresAt: new Date('2030-01-31'),
    },
    { id: '2', name: 'phone', lastUsedAt: null },
  ])
  expect(await sanctum.sessions(alice).list()).toMatchObject([
    { remember: true, address: '2001:db8::1', createdAt: new Date(now) },
    { remember: false, address: '203.0.113.1' },
  ])
  expect((await sanctum.verifyToken(secrets.token)).tokenCan('a/b')).toBe(true)
  await expect(sanctum.attempt(bob.email, 'password')).rejects.toMatchObject({ reason: 'throttled' })
  for (const cookies of [secrets.plain, secrets.remembered]) {
    expect((await withCookies(browser(), cookies).post('/api/orders')).status).toBe(200)
  }

  const next = await sanctum.refresh(secrets.refreshToken)
  expect(await sanctum.verifyToken(next.plainTextToken)).not.toBeNull()
  expect(await sanctum.refresh(secrets.used)).toBeNull()
  expect(await sanctum.verifyToken(next.plainTextToken)).toBeNull()
  expect((await browser().logIn()).status).toBe(204)
  expect(await sanctum.revokeAll(alice)).toEqual({ tokens: 1, sessions: 3 })
  await sanctum.pruneExpired()
  await sanctum.close()
  // The stored throttle is of a client with no address, which the developer is warned about.
  expect(errors.filter(({ message }) => !message.includes('whose address is unknown'))).toEqual([])
}

async function expectAddedFormats({ sanctum, alice, browser, errors }, { secrets }) {
  const tokens = sanctum.tokens(alice)
  const idOf = (token) => token.split('|')[0]
  const { disabled, rotated, used, pair, cookies } = secrets

  expect(await tokens.list()).toHaveLength(4)
  expect(await tokens.list()).toContainEqual(expect.objectContaining({ id: idOf(disabled), disabled: true }))
  expect(await sanctum.verifyToken(disabled)).toBeNull()
  await tokens.update(idOf(disabled), { disabled: false })
  expect((await sanctum.verifyToken(disabled)).tokenCan('read')).toBe(true)

  // A rotation that is repeated gives the expiry from before the overlap.
  expect((await tokens.rotate(idOf(rotated))).accessToken.expiresAt).toEqual(new Date('2030-01-31'))

  // The login was 30 minutes ago, so only the confirmation can be this fresh.
  const spa = withCookies(browser(), cookies)
  expect((await spa.get('/user/confirmed-password-status?seconds=60')).json).toEqual({ confirmed: true })

  // Strangers have used up the account's guesses. The device cookie has its own.
  expect((await browser().logIn()).status).toBe(429)
  const device = cookies.filter(([name]) => name === 'sanctum_device')
  expect((await withCookies(browser(), device).logIn()).status).toBe(204)

  const again = await sanctum.refresh(used)
  expect([again.plainTextToken, again.refreshToken]).toEqual([pair.plainTextToken, pair.refreshToken])
  expect(await sanctum.verifyToken(pair.plainTextToken)).not.toBeNull()
  await sanctum.close()
  expect(errors).toEqual([])
}

function withCookies(spa, cookies) {
  for (const cookie of cookies) spa.jar.set(...cookie)
  return spa
}

for (const [kind, programs] of Object.entries(NEEDS)) {
  describe.skipIf(lacks(...programs))(`on ${kind}`, () => {
    const fixture = readFixture('schema-1', kind)
    let stored
    beforeAll(async () => {
      stored = await openStored(kind)
    })
    afterAll(() => stored?.close())
    beforeEach(() => stored.empty())

    const today = (now) => createApp({ store: stored.open(), now })

    async function load(name, options = {}) {
      const loaded = readFixture(name, kind)
      await stored.load(loaded)
      const { now } = createClock(loaded.now)
      return { ...loaded, now, app: createApp({ store: stored.open(options), now, ...FEATURES }) }
    }

    // Redis keeps no tokens, so their ids change nothing there.
    const textIds = kind === 'redis' ? [] : ['uuid', 'ulid']
    const withTextIds = (name) => textIds.map((idType) => [`${name}-${idType}`, { idType }])
    const of02 = [['release-0.2', {}], ...withTextIds('release-0.2')]

    describe.each(['before', 'after'])('today, %s migrate()', (when) => {
      test('what release 0.1 stored opens whole', async () => {
        await stored.load(fixture)
        if (when === 'after') await stored.open().migrate()
        await expectReleasedData(today(createClock(fixture.now).now), fixture)
      })

      test.each([['schema-1-notes', {}], ...withTextIds('schema-1'), ...of02])(
        'the formats of %s open whole',
        async (name, options) => {
          const loaded = await load(name, options)
          if (when === 'after') await loaded.app.store.migrate()
          await expectAddedFormats(loaded.app, loaded)
        },
      )
    })

    test.each(['schema-1-notes', 'release-0.2'])(
      'a stored pair of %s is still tied to the password that it began with',
      async (name) => {
        const { app, secrets } = await load(name)
        app.alice.password = await app.sanctum.hashPassword('another')
        expect(await app.sanctum.refresh(secrets.pair.refreshToken)).toBeNull()
      },
    )

    describe.each(BUILDS)('with the build of %s', (version, released) => {
      const release = (now, options = {}, features = {}) =>
        createApp({ store: stored.open(options, released), now, ...features }, released)

      test("what release 0.1 stored opens whole after today's migrate()", async () => {
        await stored.load(fixture)
        await stored.open().migrate()
        await expectReleasedData(release(createClock(fixture.now).now), fixture)
      })

      test.each(version === '0.1' ? [] : of02)("%s opens whole after today's migrate()", async (name, options) => {
        const loaded = await load(name, options)
        await loaded.app.store.migrate()
        await expectAddedFormats(release(loaded.now, options, FEATURES), loaded)
      })

      test.each([
        ['today', 'the released build', today, release],
        ['the released build', 'today', release, today],
      ])('what %s issues works in %s, and ends in both', async (_, __, openWriter, openReader) => {
        await stored.open().migrate()
        const clock = createClock()
        const [writer, reader] = [openWriter(clock.now), openReader(clock.now)]
        const { alice, bob } = writer

        const { plainTextToken } = await writer.sanctum.createToken(alice, 'ci', ['read'], { expiresIn: '1d' })
        const pair = await writer.sanctum.createTokenPair(alice, 'phone')
        const { refreshToken } = await writer.sanctum.refresh(pair.refreshToken)
        const spa = writer.browser()
        await spa.logIn(alice.email, { remember: true })
        for (let n = 0; n < 5; n++) await writer.browser().logIn(bob.email, { password: 'wrong' })
        await reader.store.migrate()
        await reader.sanctum.pruneExpired()

        expect(await reader.sanctum.tokens(alice).list()).toMatchObject([{ abilities: ['read'] }, { name: 'phone' }])
        expect((await reader.withToken(plainTextToken)).json).toMatchObject({ name: 'Alice' })
        expect((await withCookies(reader.browser(), spa.jar).post('/api/orders')).status).toBe(200)
        expect((await reader.browser().logIn(bob.email)).status).toBe(429)
        const next = await reader.sanctum.refresh(refreshToken)
        expect((await writer.withToken(next.plainTextToken)).status).toBe(200)

        expect(await reader.sanctum.revokeAll(alice)).toEqual({ tokens: 2, sessions: 1 })
        expect((await writer.withToken(plainTextToken)).status).toBe(401)
        expect((await spa.get('/api/user')).status).toBe(401)
        expect(await writer.sanctum.refresh(next.refreshToken)).toBeNull()
        await Promise.all([writer.sanctum.close(), reader.sanctum.close()])
        expect([...writer.errors, ...reader.errors]).toEqual([])
      })

      test('the released build runs beside the added formats, and harms none', async () => {
        const loaded = await load('release-0.2')
        await loaded.app.store.migrate()
        const { sanctum, store, alice, browser, withToken, errors } = release(loaded.now)
        await store.migrate()
        await sanctum.pruneExpired({ hours: 0 })

        expect(await sanctum.tokens(alice).list()).toHaveLength(4)
        expect((await withToken(loaded.secrets.pair.plainTextToken)).status).toBe(200)
        expect((await withCookies(browser(), loaded.secrets.cookies).post('/api/orders')).status).toBe(200)
        await sanctum.close()
        expect(errors).toEqual([])
        await expectAddedFormats(loaded.app, loaded)
      })

      test('the released build refuses the sessions whose limits it could not see', async () => {
        await stored.open().migrate()
        const { now } = createClock()
        const [shop, old] = [createShop({ store: stored.open(), now }), release(now)]
        const [ordinary, staff] = [await shop.loggedIn(), await shop.loggedIn(shop.bob.email)]
        await staff.post('/impersonate', { id: shop.alice.id })
        const fromToken = await shop.guest()
        const { plainTextToken } = await shop.sanctum.createToken(shop.alice, 'ci')
        await fromToken.post('/again', {}, { authorization: `Bearer ${plainTextToken}` })

        const statusesIn = ({ browser }) =>
          Promise.all([ordinary, staff, fromToken].map(({ jar }) => statusOf(withCookies(browser(), jar))))
        expect([await statusesIn(shop), await statusesIn(old)]).toEqual([
          [200, 200, 200],
          [200, 401, 401],
        ])
      })

      test('the released build refuses a token that we disabled, until we enable it', async () => {
        await stored.open().migrate()
        const { now } = createClock()
        const [{ sanctum, alice }, old] = [today(now), release(now)]
        const { plainTextToken, accessToken } = await sanctum.createToken(alice, 'ci')
        const spellings = [plainTextToken, plainTextToken.split('|')[1]]
        const statuses = () => Promise.all(spellings.map(async (token) => (await old.withToken(token)).status))

        await sanctum.tokens(alice).update(accessToken.id, { disabled: true })
        expect(await statuses()).toEqual([401, 401])
        await sanctum.tokens(alice).update(accessToken.id, { disabled: false })
        expect(await statuses()).toEqual([200, 200])

        const pair = await sanctum.createTokenPair(alice, 'phone')
        await sanctum.tokens(alice).update(pair.accessToken.id, { disabled: true })
        expect(await old.sanctum.refresh(pair.refreshToken)).toBeNull()
        expect((await old.withToken(pair.plainTextToken)).status).toBe(401)
        await old.sanctum.close()
      })

      test.skipIf(kind !== 'sqlite' && below('all'))("today's store passes the released store suite", async () => {
        const cases = released.storeSuite(() => stored.empty().then(() => stored.open()))
        expect(cases.length).toBeGreaterThan(20)
        for (const { name, run } of cases) await expect(run(), name).resolves.toBeUndefined()
      })
    })
  })
}
