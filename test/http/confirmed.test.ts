import { describe, expect, test } from 'vitest'
import { createApp, PASSWORD } from '../support/app.ts'

/** A session that logged in eleven minutes ago. */
async function setUp(routes = {}) {
  const made = createApp({ routes: { confirmPassword: { timeout: '10m' }, ...routes } })
  const { app, guard, browser, clock } = made
  app.post('/email', guard.auth({ confirmed: '10m' }), (c) => c.text('changed'))
  app
    .post('/second-factor', async (c) => (await guard.confirm(c)) ?? c.text('confirmed'))
    .onError((_, c) => c.text('', 500))
  const spa = browser()
  await spa.logIn()
  clock.advance('11m')
  const confirm = (password = PASSWORD, headers?) => spa.post('/user/confirm-password', { password }, headers)
  return { ...made, spa, confirm }
}

describe('a route that needs a fresh password', () => {
  test('answers 423 before an account change, until the password is confirmed, and again after that time', async () => {
    const { spa, confirm, clock } = await setUp()
    const { status, json } = await spa.post('/email')
    expect([status, json]).toEqual([
      423,
      { message: 'Password confirmation required.', reason: 'confirmation_required' },
    ])
    expect([(await confirm()).status, (await spa.post('/email')).status]).toEqual([201, 200])
    clock.advance('601s')
    expect((await spa.post('/email')).status).toBe(423)
  })

  test('takes a recent login for a confirmation', async () => {
    const { spa } = await setUp()
    await spa.logIn()
    expect((await spa.post('/email')).status).toBe(200)
  })

  test("is not opened by another session's confirmation", async () => {
    const { spa, browser } = await setUp()
    const other = browser()
    await other.logIn()
    await other.post('/user/confirm-password', { password: PASSWORD })
    expect((await spa.post('/email')).status).toBe(423)
  })

  test('never lets a token pass, nor confirm', async () => {
    const { sanctum, alice, withToken } = await setUp()
    const { plainTextToken } = await sanctum.createToken(alice, 'ci')
    const post = async (path) => (await withToken(plainTextToken, path, 'POST', { password: PASSWORD })).status
    expect([await post('/user/confirm-password'), await post('/second-factor'), await post('/email')]).toEqual([
      403, 403, 423,
    ])
  })

  test("is opened by the app's own second factor, with CSRF proof", async () => {
    const { spa } = await setUp()
    expect((await spa.post('/second-factor', undefined, { 'x-xsrf-token': undefined })).status).toBe(419)
    expect([(await spa.post('/second-factor')).status, (await spa.post('/email')).status]).toEqual([200, 200])
  })
})

test("a wrong password confirms nothing, gets Fortify's answer, and is throttled from any address", async () => {
  const { spa, confirm, browser } = await setUp()
  expect(await confirm('nope')).toMatchObject({
    status: 422,
    json: { errors: { password: ['The provided password was incorrect.'] } },
  })
  expect((await spa.post('/email')).status).toBe(423)
  for (let n = 0; n < 4; n++) await confirm('nope')
  const elsewhere = browser({ address: '198.51.100.1' })
  for (const cookie of spa.jar) elsewhere.jar.set(...cookie)
  expect((await elsewhere.post('/user/confirm-password', { password: PASSWORD })).status).toBe(429)
})

test('the status route says whether a confirmation is fresh, within the timeout or the seconds given', async () => {
  const { spa, confirm } = await setUp()
  const status = async (query = '') => (await spa.get(`/user/confirmed-password-status${query}`)).json.confirmed
  expect([await status(), await status('?seconds=900')]).toEqual([false, true])
  await confirm()
  expect(await status()).toBe(true)
})

test('a user sees their sessions and tokens at any time, and changes them only after a fresh check', async () => {
  const { spa, confirm, sanctum, alice, browser } = await setUp({
    tokens: { confirmed: '10m', update: true },
    sessions: { confirmed: '10m' },
  })
  await browser().logIn()
  await sanctum.createToken(alice, 'ci')
  const [other] = (await spa.get('/api/sessions')).json
  expect((await spa.get('/api/tokens')).json).toHaveLength(1)
  const changes = async () =>
    [
      await spa.post('/api/tokens/create', { token_name: 'ci' }),
      await spa.send('PATCH', '/api/tokens/1', { body: { name: 'x' } }),
      ...(await Promise.all(
        ['tokens/1', 'tokens', `sessions/${other.id}`, 'sessions'].map((path) => spa.delete(`/api/${path}`)),
      )),
    ].map(({ status }) => status)
  expect(await changes()).toEqual(Array(6).fill(423))
  await confirm()
  expect(await changes()).toEqual([200, 200, 204, 204, 204, 204])
})

test('passive requests keep no idle session or token alive, whatever check follows them', async () => {
  const { app, guard, sanctum, alice, browser, withToken, clock } = createApp({ idleExpiration: '2h' })
  app.get('/poll', guard.auth({ passive: true }), guard.ability('read'), (c) => c.text('news'))
  const spa = browser()
  await spa.logIn()
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  const statuses = []
  for (const _ of [1, 2]) {
    clock.advance('70m')
    statuses.push((await spa.get('/poll')).status, (await withToken(plainTextToken, '/poll')).status)
  }
  expect(statuses).toEqual([200, 200, 401, 401])
})
