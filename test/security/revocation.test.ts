import { sqlStore } from 'sanctum-ts/sql'
import { expect, onTestFinished, test } from 'vitest'
import { createApp, createPeople } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'

test("a user revokes no one else's token in SQL, not even that of a team with the same id", async () => {
  const database = await openDatabase('sqlite')
  const team = { id: 1 }
  const made = createApp({ store: sqlStore(database.db), owners: { team: { find: () => team } } })
  const { sanctum, store, alice, bob } = made
  onTestFinished(() => sanctum.close().then(() => database.close()))
  await store.migrate()
  const spa = made.browser()
  await spa.logIn()
  const tokens = [
    await sanctum.createToken(alice, 'ci'),
    await sanctum.createToken(bob, 'ci'),
    await sanctum.owner('team').createToken(team, 'ci'),
  ]
  for (const { accessToken } of tokens) await spa.delete(`/api/tokens/${accessToken.id}`)
  const left = await store.tokens.findByIds(tokens.map(({ accessToken }) => accessToken.id))
  expect(left.map(({ ownerType, ownerId }) => `${ownerType} ${ownerId}`)).toEqual(['App\\Models\\User 2', 'team 1'])
})

test("a user rotates no one else's token, with an overlap or without", async () => {
  const { sanctum, alice, bob } = createApp()
  const { accessToken } = await sanctum.createToken(alice, 'ci')
  for (const overlap of ['0s', '1h']) expect(await sanctum.tokens(bob).rotate(accessToken.id, { overlap })).toBeNull()
  expect(await sanctum.tokens(alice).list()).toEqual([accessToken])
  expect(await sanctum.tokens(bob).list()).toEqual([])
})

test('a user whom the provider treats as disabled is refused at the next request', async () => {
  const { users, alice } = createPeople()
  const enabled = (user) => (user?.disabled ? undefined : user)
  const { sanctum, browser, withToken } = createApp({
    users: { find: (id) => enabled(users.find(id)), findByEmail: (email) => enabled(users.findByEmail(email)) },
  })
  const spa = browser()
  await spa.logIn()
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  const statuses = async () =>
    [await spa.get('/api/user'), await withToken(plainTextToken), await browser().logIn()].map(({ status }) => status)
  expect(await statuses()).toEqual([200, 200, 204])
  alice.disabled = true
  expect(await statuses()).toEqual([401, 401, 422])
})

test('no safe method logs in, logs out, issues or revokes', async () => {
  const { sanctum, alice, browser } = createApp({ routes: { refresh: true } })
  const [spa, other] = [browser(), browser()]
  for (const each of [spa, other]) await each.logIn()
  const { accessToken, refreshToken } = await sanctum.createTokenPair(alice, 'phone')
  const state = async () => [await sanctum.tokens(alice).list(), (await spa.get('/api/sessions')).json]
  const before = await state()

  const fields = { email: alice.email, password: 'password', device_name: 'x', token_name: 'x' }
  const paths = [
    ...['/login', '/logout', '/api/sanctum/token', '/api/sanctum/refresh', '/api/sessions', '/api/tokens'],
    ...['create', 'current', accessToken.id].map((name) => `/api/tokens/${name}`),
    ...before[1].map(({ id }) => `/api/sessions/${id}`),
  ]
  for (const method of ['GET', 'HEAD', 'OPTIONS']) {
    for (const _method of ['POST', 'DELETE']) {
      const query = new URLSearchParams({ ...fields, refresh_token: refreshToken, _method })
      const headers = { 'x-http-method-override': _method }
      for (const path of paths) await spa.send(method, `${path}?${query}`, { headers })
    }
  }
  expect(await state()).toEqual(before)
  expect(await sanctum.refresh(refreshToken)).not.toBeNull()
})
