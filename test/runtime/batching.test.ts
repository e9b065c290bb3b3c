import { AsyncLocalStorage } from 'node:async_hooks'
import { expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

async function setUp(users, ids, options = {}) {
  const made = createApp({ users: { findByEmail() {}, ...users }, ...options })
  const tokens = []
  for (const id of ids) tokens.push((await made.sanctum.createToken({ id }, 'ci', ['read'])).plainTextToken)
  return { ...made, tokens, verifyAll: () => Promise.all(tokens.map((token) => made.sanctum.verifyToken(token))) }
}

const provider = (make) => ({ find: vi.fn(make), findMany: vi.fn((ids) => ids.map(make).reverse()) })

test('each request of a batch gets its own owner', async () => {
  const users = provider((id) => ({ id }))
  const auths = await (await setUp(users, ['a', 'b', 'c'])).verifyAll()
  expect(auths.map(({ user }) => user.id)).toEqual(['a', 'b', 'c'])
  expect([users.findMany.mock.calls.length, users.find.mock.calls.length]).toEqual([1, 0])
})

class Person {
  roles = ['reader']
  constructor(id) {
    this.id = id
  }
}

test.each([
  ['plain data', (id) => ({ id, roles: ['reader'] })],
  ['an instance of a class', (id) => new Person(id)],
  ['data that holds an instance', (id) => ({ id, roles: ['reader'], boss: new Person('x') })],
])('two requests never share a mutable user or token: %s', async (_, make) => {
  const { sanctum, tokens } = await setUp(provider(make), ['a'])
  const seen = await Promise.all(
    [1, 2, 3].map(async () => {
      const auth = await sanctum.verifyToken(tokens[0])
      expect(auth.user).toStrictEqual(make('a'))
      return [auth.user.roles.push('admin'), auth.currentAccessToken().abilities.push('*')]
    }),
  )
  expect(seen.flat()).toEqual([2, 2, 2, 2, 2, 2])
})

test('an id that the provider chokes on fails no neighbour', async () => {
  const { tokens, withToken } = await setUp(
    provider((id) => ({ id: BigInt(id) })),
    ['1', 'x', '2'],
  )
  expect(await Promise.all(tokens.map(async (token) => (await withToken(token)).status))).toEqual([200, 503, 200])
})

test('a row with an unusable id fails no neighbour', async () => {
  const { sanctum, tokens } = await setUp(
    provider((id) => ({ id: Number(id) })),
    ['1', '9007199254740993'],
  )
  const results = await Promise.allSettled(tokens.map((token) => sanctum.verifyToken(token)))
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected'])
})

test("no callback runs in another request's context", async () => {
  const context = new AsyncLocalStorage()
  const seen = []
  const note = (what) => seen.push(`${what} in ${context.getStore()}`)
  const batching = { find() {}, findMany: (ids) => note('findMany') && ids.map((id) => ({ id })) }
  const single = { find: (id) => note(`find ${id}`) && { id } }
  for (const users of [batching, single]) {
    // The instance itself is made inside a request, as a lazy set-up would.
    const { sanctum, tokens } = await context.run('first', () =>
      setUp(users, ['a', 'b'], { validateToken: (_, { id }) => note(`check ${id}`) > 0 }),
    )
    await Promise.all(['a', 'b'].map((name, at) => context.run(name, () => sanctum.verifyToken(tokens[at]))))
  }
  expect(new Set(seen)).toEqual(
    new Set(['findMany in undefined', 'check a in a', 'check b in b', 'find a in a', 'find b in b']),
  )
})

test('a look-up never joins a read that began before a revocation', async () => {
  const { sanctum, store, tokens } = await setUp({ find: (id) => ({ id }) }, ['a'])
  const { findByIds } = store.tokens
  let release
  store.tokens.findByIds = async (ids) => {
    store.tokens.findByIds = findByIds
    const rows = await findByIds(ids)
    await new Promise((resolve) => {
      release = resolve
    })
    return rows
  }
  const before = sanctum.verifyToken(tokens[0])
  await vi.waitUntil(() => release)
  await sanctum.tokens({ id: 'a' }).revokeAll()
  const after = sanctum.verifyToken(tokens[0])
  release()
  expect([Boolean(await before), await after]).toEqual([true, null])
})

test('a serverless instance batches nothing', async () => {
  const users = provider((id) => ({ id }))
  const { store, verifyAll } = await setUp(users, ['a', 'b'], { serverless: true })
  const findByIds = vi.spyOn(store.tokens, 'findByIds')
  await verifyAll()
  expect(findByIds.mock.calls).toEqual([[['1']], [['2']]])
  expect(users.findMany).not.toHaveBeenCalled()
})
