import { sqlStore } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'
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

describe('revokeToken', () => {
  test.each([
    ['a token', ({ plainTextToken }) => ` ${plainTextToken}\n`],
    ['a secret without its id', ({ plainTextToken }) => plainTextToken.slice(2)],
    ['a refresh token', ({ refreshToken }) => refreshToken],
  ])('revokes %s, disabled too, and says whether there was one', async (_, leak) => {
    const { sanctum, alice } = createApp({ tokenPrefix: 'app_' })
    const pair = await sanctum.createTokenPair(alice, 'phone')
    await sanctum.tokens(alice).update(1, { disabled: true })
    expect([await sanctum.revokeToken(leak(pair)), await sanctum.revokeToken(leak(pair))]).toEqual([true, false])
    expect([await sanctum.tokens(alice).list(), await sanctum.refresh(pair.refreshToken)]).toEqual([[], null])
  })

  test.each(['1|wrong', '1|', '1', '', undefined, 1])('revokes nothing for %o', async (text) => {
    const { sanctum, alice } = createApp()
    await sanctum.createToken(alice, 'ci')
    expect([await sanctum.revokeToken(text), (await sanctum.tokens(alice).list()).length]).toEqual([false, 1])
  })
})

test('revokeAll can spare one token', async () => {
  const { sanctum, alice, bob } = createApp()
  for (const owner of [alice, alice, alice, bob]) await sanctum.createToken(owner, 'ci')
  expect(await sanctum.tokens(alice).revokeAll({ except: 2 })).toBe(2)
  expect([...(await sanctum.tokens(alice).list()), ...(await sanctum.tokens(bob).list())].map(({ id }) => id)).toEqual([
    '2',
    '4',
  ])
})

test('revokeAll tells the developer of tokens that the store did not delete', async () => {
  const { sanctum, store, alice, errors } = createApp()
  await sanctum.createToken(alice, 'ci')
  await sanctum.revokeAll(alice)
  expect(errors).toEqual([])
  await sanctum.createToken(alice, 'ci')
  store.tokens.deleteAll = async () => 0
  expect(await sanctum.tokens(alice).revokeAll()).toBe(0)
  expect(String(errors)).toContain('revokeAll left tokens that still work')
})

describe('a rotation that is repeated during its overlap', () => {
  test.each([undefined, '30d'])(
    "gives a token with the first one's expiry of %s, not the overlap's",
    async (expiresIn) => {
      const { sanctum, alice, clock } = createApp()
      const { accessToken } = await sanctum.createToken(alice, 'ci', ['*'], { expiresIn })
      for (const overlap of ['1h', '1h', '10m', '0s']) {
        clock.advance('1m')
        expect((await sanctum.tokens(alice).rotate(1, { overlap })).accessToken.expiresAt).toEqual(
          accessToken.expiresAt,
        )
      }
    },
  )

  test('asks for an expiry on a store without notes', async () => {
    const { sanctum, alice } = createApp({ store: { ...createApp().store, notes: undefined } })
    await sanctum.createToken(alice, 'ci')
    await sanctum.tokens(alice).rotate(1, { overlap: '1h' })
    await expect(sanctum.tokens(alice).rotate(1, { overlap: '1h' })).rejects.toThrow('rotated already')
    expect((await sanctum.tokens(alice).rotate(1, { expiresAt: null })).accessToken.expiresAt).toBeNull()
  })
})
