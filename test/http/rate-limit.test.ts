import { expect, test, vi } from 'vitest'
import { createApp, SPA } from '../support/app.ts'

async function setUp(rules, options = {}) {
  const made = createApp(options)
  const { app, guard, sanctum, browser } = made
  app
    .get('/search', ...rules.map((rule) => guard.rateLimit(rule)), (c) => c.text('found'))
    .onError((error, c) => c.text(error.message, 500))
  async function callerFor(user) {
    const { plainTextToken } = await sanctum.createToken(user, 'ci')
    return () => browser().get('/search', { authorization: `Bearer ${plainTextToken}` })
  }
  return { ...made, callerFor, search: await callerFor(made.alice) }
}
const statusesOf = async (ask, length) => (await Promise.all(Array.from({ length }, ask))).map(({ status }) => status)

test("answers carry Laravel's and the IETF's headers, and script may read them", async () => {
  const { search, clock } = await setUp([{ limit: 2, window: '1m', name: 'search' }])
  const names = ['x-ratelimit-limit', 'x-ratelimit-remaining', 'ratelimit-policy', 'ratelimit']
  const { headers } = await search()
  expect(names.map((name) => headers.get(name))).toEqual(['2', '1', '"search";q=2;w=60', '"search";r=1;t=60;a=1;w=60'])
  expect(headers.get('access-control-allow-origin')).toBe(SPA)
  expect(headers.get('access-control-expose-headers').split(', ')).toEqual(['Retry-After', ...names])
  clock.advance('20s')
  await search()
  const refused = await search()
  expect([refused.status, refused.headers.get('ratelimit'), refused.headers.get('retry-after')]).toEqual([
    429,
    '"search";r=0;t=40;a=0;w=40',
    '40',
  ])
})

test("of several limits, Laravel's headers tell of the nearest and the IETF's of all", async () => {
  const { search } = await setUp([
    { limit: 3, window: '1s' },
    { limit: 100, window: '30d' },
  ])
  const { headers } = await search()
  expect([headers.get('x-ratelimit-limit'), headers.get('ratelimit').split(', ').length]).toEqual(['3', 2])
})

test('a function gives each caller a limit, and a change of it starts no new count', async () => {
  const { search, callerFor, alice, bob } = await setUp([{ limit: async ({ user }) => user.quota, window: '30d' }])
  ;[alice.quota, bob.quota] = [1, Infinity]
  expect([await statusesOf(search, 2), await statusesOf(await callerFor(bob), 3)]).toEqual([
    [200, 429],
    [200, 200, 200],
  ])
  alice.quota = 3
  expect(await statusesOf(search, 2)).toEqual([200, 429])
})

test.each([undefined, Number.NaN, -1, '5', 1.5])('a function that gives %o lets no one in', async (limit) => {
  const { search } = await setUp([{ limit: () => limit, window: '1m' }])
  expect(await search()).toMatchObject({ status: 500, text: expect.stringContaining('rateLimit.limit') })
})

test("per owner, a second token does not double the owner's quota", async () => {
  const { search, callerFor, alice, bob } = await setUp([{ limit: 1, window: '30d', per: 'owner' }])
  const answers = [await search(), await (await callerFor(alice))(), await (await callerFor(bob))()]
  expect(answers.map(({ status }) => status)).toEqual([200, 429, 200])
})

test('hits that arrive together cost one write, and exactly the limit gets through', async () => {
  const { search, store } = await setUp([{ limit: 10, window: '1m' }], { scope: () => 'app' })
  const spies = ['hit', 'hitMany'].map((name) => vi.spyOn(store.throttles, name))
  expect(await statusesOf(search, 30)).toEqual([...Array(10).fill(200), ...Array(20).fill(429)])
  expect(spies.map((spy) => spy.mock.calls.length)).toEqual([0, 1])
})
