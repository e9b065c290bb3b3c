import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

/** The statuses of tokens that have neither ability, one, both, and the wildcard. */
async function statusesBehind(middleware) {
  const { app, guard, sanctum, alice, withToken } = createApp()
  app.get('/guarded', guard[middleware]('read', 'write'), (c) => c.text('in'))
  const statuses = []
  for (const abilities of [['READ', 'other'], ['write'], ['read', 'write'], ['*']]) {
    const { plainTextToken } = await sanctum.createToken(alice, 'ci', abilities)
    statuses.push((await withToken(plainTextToken, '/guarded')).status)
  }
  return statuses
}

test('a live id with any other secret grants nothing, not even with the stored hash', async () => {
  const { sanctum, store, alice, bob, withToken } = createApp()
  const secretOf = async (user) => (await sanctum.createToken(user, 'ci')).plainTextToken.split('|')[1]
  const [hers, his] = [await secretOf(alice), await secretOf(bob)]
  const [{ hash }] = await store.tokens.findByIds(['1'])
  const statuses = []
  for (const secret of [hers, his, hers.slice(0, -1), hash]) statuses.push((await withToken(`1|${secret}`)).status)
  expect(statuses).toEqual([200, 401, 401, 401])
})

test('behind abilities() a token needs all of those named', async () => {
  expect(await statusesBehind('abilities')).toEqual([403, 403, 200, 200])
})

test('behind ability() a token needs one of those named', async () => {
  expect(await statusesBehind('ability')).toEqual([403, 200, 200, 200])
})

test('no token is minted that expires after its maker, not by a second', async () => {
  const { sanctum, alice, withToken } = createApp({ routes: { tokens: { allowTokens: true } } })
  const maker = await sanctum.createToken(alice, 'ci', ['read'], { expiresIn: '1h' })
  const mint = (expires_at) =>
    withToken(maker.plainTextToken, '/api/tokens/create', 'POST', { token_name: 'x', expires_at })
  expect((await mint('2030-01-01T01:00:01Z')).status).toBe(422)
  expect((await mint('2030-01-01T01:00:00Z')).status).toBe(200)
})

test('no route that issues a credential takes its owner or its rights from the body', async () => {
  const mobileToken = { abilities: ['read'] }
  const { sanctum, browser, bob } = createApp({ routes: { mobileToken, refresh: true } })
  const claims = { id: 2, user_id: 2, tokenable_id: 2, ownerId: '2', ownerType: 'admin', extra: { admin: true } }
  const wider = { ...claims, abilities: ['*'], expires_at: '2037-01-01' }
  const spa = browser()
  await spa.logIn(undefined, claims)
  expect((await spa.get('/api/user')).json.name).toBe('Alice')

  const login = { email: 'alice@example.test', password: 'password', device_name: 'phone' }
  const issued = []
  const note = async ({ json }) => issued.push((await sanctum.verifyToken(json.token)).currentAccessToken()) && json
  await note(await spa.post('/api/tokens/create', { ...claims, token_name: 'ci', abilities: ['read'] }))
  const { refresh_token } = await note(await spa.post('/api/sanctum/token', { ...wider, ...login }))
  await note(await spa.post('/api/sanctum/refresh', { ...wider, refresh_token }))

  const inFifteenMinutes = new Date('2030-01-01T00:15:00Z')
  expect(issued.map(({ expiresAt }) => expiresAt)).toEqual([null, inFifteenMinutes, inFifteenMinutes])
  for (const { ownerType, ownerId, abilities, extra } of issued)
    expect([ownerType, ownerId, abilities, extra]).toEqual(['App\\Models\\User', '1', ['read'], {}])
  expect(await sanctum.tokens(bob).list()).toEqual([])
})
