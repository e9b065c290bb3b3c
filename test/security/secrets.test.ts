import { format, inspect } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

const PHONE = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }

test('every answer that carries a token or sets a cookie is no-store', async () => {
  const { app, browser } = createApp({ routes: { refresh: true } })
  app.get('/cached', (c) => c.text('page', 200, { 'cache-control': 'public, max-age=60' }))
  const [spa, phone] = [browser(), browser({ origin: '' })]
  const pair = await phone.post('/api/sanctum/token', PHONE)
  const answers = [
    pair,
    await phone.post('/api/sanctum/refresh', { refresh_token: pair.json.refresh_token }),
    await createApp().browser({ origin: '' }).post('/api/sanctum/token', PHONE),
    await spa.get('/cached'),
    await spa.get('/sanctum/csrf-cookie'),
    await spa.logIn(),
    await spa.post('/api/tokens/create', { token_name: 'ci' }),
    await spa.post('/logout'),
    await browser().get('/api/user'),
  ]
  for (const { cookies, text, headers } of answers) {
    expect(cookies.length > 0 || /\d\|\w{48}/.test(text)).toBe(true)
    expect(headers.get('cache-control')).toBe('no-store')
  }
})

test("a session's auth object shows neither cookie nor the password hash", async () => {
  const { app, guard, browser } = createApp()
  app.get('/show', guard.auth(), (c) => c.json([JSON.stringify(c.var.auth), inspect(c.var.auth, { depth: 9 })]))
  const spa = browser()
  await spa.logIn()
  for (const shown of (await spa.get('/show')).json) {
    expect(shown).toContain('Alice')
    for (const secret of [HASH, ...spa.jar.values()]) expect(shown).not.toContain(secret)
  }
})

test('a store that quotes all it was given puts no secret in an error, a hint or the log', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  const made = createApp({ onError: undefined, debug: true, routes: { refresh: true } })
  const { sanctum, store, alice } = made
  const password = 'correct horse'
  alice.password = await sanctum.hashPassword(password)
  const spa = made.browser()
  await spa.logIn(undefined, { password })
  const { plainTextToken, refreshToken } = await sanctum.createTokenPair(alice, 'phone')
  const secret = plainTextToken.split('|')[1]

  const quote = (...given) => Promise.reject(new Error(`cannot run ${JSON.stringify(given)}`))
  Object.assign(store.tokens, { findByIds: quote, findByHashes: quote })
  Object.assign(store.sessions, { findByIds: quote, insert: quote })
  store.families.find = quote
  const answers = [
    await made.withToken(plainTextToken),
    await made.withToken(secret),
    await spa.get('/api/user'),
    await spa.post('/api/sanctum/refresh', { refresh_token: refreshToken }),
    await made.browser().logIn(undefined, { password }),
  ]
  expect(answers.map(({ status }) => status)).toEqual(Array(5).fill(503))
  const error = await sanctum.verifyToken(secret).catch((thrown) => thrown)

  const lines = [...log.mock.calls.map((call) => format(...call)), ...answers.map(({ text }) => text), inspect(error)]
  expect(lines.filter((line) => line.includes('cannot run'))).toHaveLength(11)
  const familyKey = refreshToken.slice('refresh_'.length).slice(0, 40)
  for (const each of [password, alice.password, secret, familyKey, ...spa.jar.values()])
    expect(lines.join('\n')).not.toContain(each)
})
