import { actingAs } from 'sanctum-ts/testing'
import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

function setUp() {
  const made = createApp()
  made.app.get('/api/status', made.guard.abilities('check-status'), (c) => c.text('ok'))
  return { ...made, ask: (path, headers, method = 'GET') => made.app.request(path, { method, headers }) }
}

test.each([
  [undefined, 403],
  [['other'], 403],
  [['check-status'], 200],
  [['*'], 200],
])('the abilities %j give %i', async (abilities, status) => {
  const { sanctum, ask } = setUp()
  expect((await ask('/api/status', actingAs(sanctum, { id: 99 }, abilities))).status).toBe(status)
})

test('each request sees its own user, who need not be stored, and a request without the headers sees none', async () => {
  const { sanctum, ask } = setUp()
  const [first, second] = [actingAs(sanctum, { id: 98 }), actingAs(sanctum, { id: 99 })]
  const ids = []
  for (const headers of [first, second, first, {}]) ids.push((await (await ask('/api/user', headers)).json()).id)
  expect(ids).toEqual([98, 99, 98, undefined])
})

test('the headers work on that instance alone, and end with a logout', async () => {
  const { sanctum, ask } = setUp()
  const headers = actingAs(sanctum, { id: 99 })
  expect((await setUp().ask('/api/user', headers)).status).toBe(401)
  expect((await ask('/logout', headers, 'POST')).status).toBe(204)
  expect((await ask('/api/user', headers)).status).toBe(401)
})

test('real tokens work beside it, and are refused as soon as they are revoked', async () => {
  const { sanctum, alice, withToken } = setUp()
  actingAs(sanctum, { id: 99 })
  const { plainTextToken, accessToken } = await sanctum.createToken(alice, 'ci')
  expect((await withToken(plainTextToken)).status).toBe(200)
  await sanctum.tokens(alice).revoke(accessToken.id)
  expect((await withToken(plainTextToken)).status).toBe(401)
})
