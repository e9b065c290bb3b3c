// One database under both builds, as in an upgrade, a rolling deploy and a rollback.
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { createApp, createClock } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { unpackRelease } from './release.ts'
import { NEEDS, openStored, readFixture } from './stored.ts'

const released = unpackRelease().load('index', 'hono', 'sql', 'redis', 'testing')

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
    const spa = browser()
    for (const cookie of cookies) spa.jar.set(...cookie)
    expect((await spa.post('/api/orders')).status).toBe(200)
  }

  const next = await sanctum.refresh(secrets.refreshToken)
  expect(await sanctum.verifyToken(next.plainTextToken)).not.toBeNull()
  expect(await sanctum.refresh(secrets.used)).toBeNull()
  expect(await sanctum.verifyToken(next.plainTextToken)).toBeNull()
  expect((await browser().logIn()).status).toBe(204)
  expect(await sanctum.revokeAll(alice)).toEqual({ tokens: 1, sessions: 3 })
  await sanctum.pruneExpired()
  await sanctum.close()
  expect(errors).toEqual([])
}

/** The same cookies, sent to another app. */
function carryOver(spa, app) {
  const other = app.browser()
  for (const cookie of spa.jar) other.jar.set(...cookie)
  return other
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
    const release = (now) => createApp({ store: stored.open({}, released), now }, released)

    test.each([
      ['today, before migrate()', today, false],
      ['today, after migrate()', today, true],
      ["in the released build, after today's migrate()", release, true],
    ])('what the release stored opens whole %s', async (_, open, migrates) => {
      await stored.load(fixture)
      if (migrates) await stored.open().migrate()
      await expectReleasedData(open(createClock(fixture.now).now), fixture)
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
      for (let n = 0; n < 5; n++) await writer.sanctum.attempt(bob.email, 'wrong')
      await reader.store.migrate()
      await reader.sanctum.pruneExpired()

      expect(await reader.sanctum.tokens(alice).list()).toMatchObject([{ abilities: ['read'] }, { name: 'phone' }])
      expect((await reader.withToken(plainTextToken)).json).toMatchObject({ name: 'Alice' })
      expect((await carryOver(spa, reader).post('/api/orders')).status).toBe(200)
      await expect(reader.sanctum.attempt(bob.email, 'password')).rejects.toMatchObject({ reason: 'throttled' })
      const next = await reader.sanctum.refresh(refreshToken)
      expect((await writer.withToken(next.plainTextToken)).status).toBe(200)

      expect(await reader.sanctum.revokeAll(alice)).toEqual({ tokens: 2, sessions: 1 })
      expect((await writer.withToken(plainTextToken)).status).toBe(401)
      expect((await spa.get('/api/user')).status).toBe(401)
      expect(await writer.sanctum.refresh(next.refreshToken)).toBeNull()
      await Promise.all([writer.sanctum.close(), reader.sanctum.close()])
      expect([...writer.errors, ...reader.errors]).toEqual([])
    })

    test("today's store passes the released store suite", async () => {
      const cases = released.storeSuite(() => stored.empty().then(() => stored.open()))
      expect(cases.length).toBeGreaterThan(20)
      for (const { name, run } of cases) await expect(run(), name).resolves.toBeUndefined()
    })
  })
}
