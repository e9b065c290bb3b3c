// Two tenants with a store each. Both have a user 1, and a token and a session of the same id.
import { AsyncLocalStorage } from 'node:async_hooks'
import { memoryStore } from 'sanctum-ts'
import { describe, expect, test, vi } from 'vitest'
import { createApp, HASH } from '../support/app.ts'

const context = new AsyncLocalStorage()
const here = () => context.getStore() ?? 'north'
const PARTS = ['tokens', 'sessions', 'families', 'throttles', 'notes']
const userOf = (tenant) => ({ id: 1, tenant, email: 'alice@example.test', password: HASH })
const eachPart = (make) => Object.fromEntries(PARTS.map((part) => [part, make(part)]))

const SET_UPS = {
  'wrapped methods': (stores) =>
    eachPart(
      (part) =>
        new Proxy(
          {},
          {
            get:
              (_, method) =>
              (...args) =>
                stores[here()][part][method](...args),
          },
        ),
    ),
  'a proxy for each part': (stores) =>
    eachPart((part) => new Proxy({}, { get: (_, method) => stores[here()][part][method] })),
  'a proxy for the store': (stores) => new Proxy({}, { get: (_, part) => stores[here()][part] }),
  getters: (stores) =>
    Object.defineProperties(
      {},
      eachPart((part) => ({ get: () => stores[here()][part] })),
    ),
}

function createTenants(storeOver, options = {}) {
  const stores = { north: memoryStore(), south: memoryStore() }
  const users = { find: () => userOf(here()), findByEmail: () => userOf(here()) }
  const made = createApp({ store: storeOver(stores), users, ...options })
  const tokenOf = async (tenant) =>
    (await context.run(tenant, () => made.sanctum.createToken({ id: 1 }, 'ci'))).plainTextToken
  const lastUsedIn = async (tenant) => (await stores[tenant].tokens.findByIds(['1']))[0].lastUsedAt
  return { ...made, stores, tokenOf, lastUsedIn }
}

describe.each(
  Object.keys(SET_UPS).flatMap((name) => [
    [name, undefined],
    [name, here],
  ]),
)('a store made of %s, with the scope %o', (name, scope) => {
  test("concurrent requests never get in with another tenant's token or session", async () => {
    const { tokenOf, withToken, browser } = createTenants(SET_UPS[name], { scope })
    const asks = []
    for (const home of ['north', 'south']) {
      const [token, spa] = [await tokenOf(home), browser()]
      await context.run(home, () => spa.logIn())
      for (const at of ['north', 'south']) {
        asks.push([home, at, () => withToken(token)], [home, at, () => spa.get('/api/user')])
      }
    }
    const answers = await Promise.all(asks.map(([, at, ask]) => context.run(at, ask)))
    expect(answers.map(({ json }) => json.tenant)).toEqual(asks.map(([home, at]) => (home === at ? home : undefined)))
  })

  test('a use is written to its own tenant, and shows in no other', async () => {
    const { tokenOf, sanctum, clock, lastUsedIn } = createTenants(SET_UPS[name], { scope })
    const [, token] = [await tokenOf('north'), await tokenOf('south')]
    await context.run('south', () => sanctum.verifyToken(token))
    expect((await context.run('north', () => sanctum.tokens({ id: 1 }).list()))[0].lastUsedAt).toBeNull()
    await sanctum.close()
    expect([await lastUsedIn('north'), await lastUsedIn('south')]).toEqual([null, clock.now()])
  })
})

describe('scope', () => {
  const wrapped = SET_UPS['wrapped methods']

  test.each([
    [undefined, 6],
    [here, 2],
  ])('brings batching back within each tenant: with %o six requests make %i reads', async (scope, reads) => {
    const { tokenOf, sanctum, stores } = createTenants(wrapped, { scope })
    const tokens = { north: await tokenOf('north'), south: await tokenOf('south') }
    const spies = Object.values(stores).map((store) => vi.spyOn(store.tokens, 'findByIds'))
    const tenants = ['north', 'south', 'north', 'south', 'north', 'south']
    await Promise.all(tenants.map((tenant) => context.run(tenant, () => sanctum.verifyToken(tokens[tenant]))))
    expect(spies.flatMap((spy) => spy.mock.calls)).toHaveLength(reads)
  })

  test.each([async () => 'north', () => ({ id: 1 }), () => 1.5])(
    'is refused if it gives no plain name: %o',
    async (scope) => {
      await expect(createTenants(wrapped, { scope }).sanctum.verifyToken('1|x')).rejects.toThrow('"scope" must give')
    },
  )

  test("writes nothing to the wrong tenant when the app reuses a request's context", async () => {
    const request = { tenant: 'south' }
    const tenantNow = () => context.getStore()?.tenant ?? 'north'
    const over = (stores) =>
      eachPart(
        (part) =>
          new Proxy(
            {},
            {
              get:
                (_, method) =>
                (...args) =>
                  stores[tenantNow()][part][method](...args),
            },
          ),
      )
    const { sanctum, errors, lastUsedIn, clock } = createTenants(over, { scope: tenantNow })
    await sanctum.createToken({ id: 1 }, 'ci')
    const { plainTextToken } = await context.run(request, () => sanctum.createToken({ id: 1 }, 'ci'))
    await context.run(request, () => sanctum.verifyToken(plainTextToken))
    request.tenant = 'north'
    await sanctum.close()
    expect([await lastUsedIn('north'), errors[0]?.message]).toEqual([null, expect.stringContaining('"scope"')])
    // From then on no write waits for later.
    await context.run({ tenant: 'south' }, () => sanctum.verifyToken(plainTextToken))
    await vi.waitFor(async () => expect(await lastUsedIn('south')).toBe(clock.now()))
  })

  test('keeps the login throttles of tenants apart where they share a store', async () => {
    const { sanctum } = createTenants(() => memoryStore(), { scope: here })
    for (let n = 0; n < 5; n++) await context.run('north', () => sanctum.attempt('alice@example.test', 'nope'))
    const inSouth = context.run('south', () => sanctum.attempt('alice@example.test', 'password'))
    expect(await inSouth.catch((error) => error.reason)).toMatchObject({ tenant: 'south' })
  })
})

test("a provider behind a proxy is asked in each request's own context, though it has a findMany", async () => {
  const provider = { find: () => userOf(here()), findMany: () => [userOf(here())], findByEmail() {} }
  const { sanctum } = createApp({ users: new Proxy(provider, {}) })
  const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'ci')
  const auths = await Promise.all(
    ['north', 'south'].map((tenant) => context.run(tenant, () => sanctum.verifyToken(plainTextToken))),
  )
  expect(auths.map(({ user }) => user.tenant)).toEqual(['north', 'south'])
})

test('shared work sees no request, even if the package was first imported inside one', async () => {
  vi.resetModules()
  const fresh = await context.run('importer', () => import('sanctum-ts'))
  const seen = []
  const users = { find() {}, findMany: (ids) => seen.push(context.getStore()) && ids.map((id) => ({ id })) }
  const sanctum = context.run('creator', () => fresh.createSanctum({ store: fresh.memoryStore(), users }))
  const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'ci')
  await Promise.all(['north', 'south'].map((tenant) => context.run(tenant, () => sanctum.verifyToken(plainTextToken))))
  expect(seen).toEqual([undefined])
})
