// Connections that outlive the check which let them in.
import { AsyncLocalStorage } from 'node:async_hooks'
import { memoryStore } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { counting } from '../support/counting.ts'
import { openDatabase } from '../support/databases.ts'
import { createShop } from './shop.ts'

afterEach(() => vi.useRealTimers())

const useRounds = () => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
async function round() {
  vi.advanceTimersByTime(15_000)
  for (let turn = 0; turn < 4; turn++) await new Promise(setImmediate)
}

async function authOf(shop, kind) {
  if (kind === 'token')
    return shop.sanctum.verifyToken(
      (await shop.sanctum.createToken(shop.alice, 'feed', ['read'], { expiresIn: '1h' })).plainTextToken,
    )
  let auth
  shop.app.get('/feed', shop.guard.auth(), (c) => {
    auth = c.var.auth
    return c.text('')
  })
  await (await shop.loggedIn()).get('/feed')
  return auth
}

describe('a look-up is reused', () => {
  async function lookUps(steps) {
    const shop = createShop()
    const find = vi.spyOn(shop.store.tokens, 'findByIds')
    let context
    shop.app.get('/poll', shop.guard.auth(), async (c) => {
      context = c
      await steps(shop, () => shop.guard.authenticate(c))
      return c.text('')
    })
    await shop.withToken((await shop.sanctum.createToken(shop.alice, 'feed')).plainTextToken, '/poll')
    return { ...shop, find, context }
  }

  test('for a second at most', async () => {
    const { find } = await lookUps(async ({ clock }, ask) => {
      for (const _ of [1, 2, 3]) await ask(clock.advance('0.4s'))
    })
    expect(find).toHaveBeenCalledTimes(2)
  })

  test('and not once the answer has begun', async () => {
    const { guard, context, sanctum, alice } = await lookUps(() => {})
    await sanctum.revokeAll(alice)
    expect(await guard.authenticate(context)).toBeNull()
  })
})

test('a second look-up does not ask for the CSRF token of a form that has been read', async () => {
  const { app, guard, loggedIn, clock } = createShop()
  app.post('/slow', guard.auth(), async (c) => {
    await c.req.raw.text()
    clock.advance('2s')
    return c.text((await guard.authenticate(c))?.user.name)
  })
  const spa = await loggedIn()
  expect(
    (await spa.post('/slow', new URLSearchParams({ _token: spa.jar.get('XSRF-TOKEN') }), { 'x-xsrf-token': undefined }))
      .text,
  ).toBe('Alice')
})

const update =
  (changes) =>
  ({ sanctum, alice }) =>
    sanctum.tokens(alice).update(1, changes)

test.each([
  ['token', 'revoked', ({ sanctum, alice }) => sanctum.revokeAll(alice)],
  ['token', 'disabled', update({ disabled: true })],
  ['token', 'narrowed', update({ abilities: [] })],
  ['token', 'expired', ({ clock }) => clock.advance('1h')],
  ['token', 'blocked', ({ alice }) => Object.assign(alice, { banned: true })],
  ['session', 'revoked', ({ sanctum, alice }) => sanctum.revokeAll(alice)],
  ['session', 'blocked', ({ alice }) => Object.assign(alice, { banned: true })],
  ['session', 'untied', ({ alice }) => Object.assign(alice, { password: 'another' })],
])('a watched %s aborts once it is %s', async (kind, _, end) => {
  const shop = createShop()
  const auth = await authOf(shop, kind)
  useRounds()
  const signal = auth.watch()
  if (kind === 'token') await update({ name: 'renamed' })(shop)
  await round()
  expect([signal.aborted, await auth.isStillValid()]).toEqual([false, true])
  await end(shop)
  await round()
  expect([signal.reason?.status, await auth.isStillValid(), vi.getTimerCount()]).toEqual([401, false, 0])
})

test('watching counts as no use', async () => {
  const shop = createShop()
  const auth = await authOf(shop, 'session')
  const seen = []
  for (const _ of [1, 2, 3]) seen.push(await auth.isStillValid(shop.clock.advance('1h')))
  expect(seen).toEqual([true, true, false])
})

test('a token is followed through its refreshes', async () => {
  const { sanctum, alice, clock } = createShop()
  let pair = await sanctum.createTokenPair(alice, 'phone')
  const auth = await sanctum.verifyToken(pair.plainTextToken)
  for (const _ of [1, 2, 3]) {
    clock.advance('14m')
    pair = await sanctum.refresh(pair.refreshToken)
    expect(await auth.isStillValid()).toBe(true)
  }
  clock.advance('15m')
  expect(await auth.isStillValid()).toBe(false)
})

test.each(['createToken', 'createTokenPair'])(
  'a token of %s that has got the same id is another token',
  async (create) => {
    const store = memoryStore()
    const shop = createShop({ store })
    const auth = await authOf(shop, 'token')
    Object.assign(store, memoryStore())
    shop.clock.advance('1m')
    await shop.sanctum[create](shop.alice, 'new')
    expect(await auth.isStillValid()).toBe(false)
  },
)

test("a watch stops with the app's signal, and keeps no process alive", async () => {
  const auth = await authOf(createShop(), 'token')
  const [timers, closed] = [
    () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length,
    new AbortController(),
  ]
  const before = timers()
  const signal = auth.watch({ signal: closed.signal, every: '1h' })
  expect(timers()).toBe(before)
  closed.abort('closed')
  expect([signal.reason, auth.watch({ signal: closed.signal }).reason]).toEqual(['closed', 'closed'])
  expect(() => auth.watch({ every: 5 })).toThrow('"every"')
})

test('an outage is passed over once, and then closes the stream, with one report a round', async () => {
  const shop = createShop()
  const auth = await authOf(shop, 'token')
  useRounds()
  const signals = [auth.watch(), auth.watch()]
  shop.store.tokens.findByIds = () => Promise.reject(new Error('down'))
  await round()
  expect([signals[0].aborted, shop.errors.length]).toEqual([false, 1])
  await round()
  expect(signals.map(({ reason }) => reason?.reason)).toEqual(['store_unavailable', 'store_unavailable'])
})

test('each watcher is checked in the context of its own request', async () => {
  const tenant = new AsyncLocalStorage()
  const shop = createShop({ validateToken: () => tenant.getStore() !== 'closed' })
  const auth = await authOf(shop, 'token')
  useRounds()
  const signals = ['open', 'closed'].map((name) => tenant.run(name, () => auth.watch()))
  await round()
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, true])
})

test('2,000 watchers cost four statements a round', async () => {
  const database = await openDatabase('sqlite')
  await database.reset('sqlite')
  const { db, sent } = counting(database)
  const { sanctum } = createShop({ store: sqlStore(db), users: sqlUsers(db), scope: () => 'app', trackLastUsed: false })
  const tokens = await Promise.all(Array.from({ length: 2000 }, () => sanctum.createToken({ id: 1 }, 'feed')))
  const auths = await Promise.all(tokens.map(({ plainTextToken }) => sanctum.verifyToken(plainTextToken)))
  useRounds()
  const signals = auths.map((auth) => auth.watch())
  await sanctum.tokens({ id: 1 }).revoke(tokens[7].accessToken.id)
  sent.length = 0
  await round()
  expect([sent.length, signals.filter(({ aborted }) => aborted).length]).toEqual([4, 1])
})
