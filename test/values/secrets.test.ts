import { format, inspect } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

const PHONE = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }

test('every answer that carries a token or sets a cookie is no-store', async () => {
  const { app, guard, alice, browser } = createApp({ routes: { refresh: true } })
  app.get(
    '/cached',
    async (c) => (await guard.login(c, alice)) && c.text('page', 200, { 'cache-control': 'public, max-age=60' }),
  )
  const [spa, phone] = [browser(), browser({ origin: '' })]
  const pair = await phone.post('/api/sanctum/token', PHONE)
  const answers = [
    pair,
    await phone.post('/api/sanctum/refresh', { refresh_token: pair.json.refresh_token }),
    await createApp().browser({ origin: '' }).post('/api/sanctum/token', PHONE),
    await spa.get('/sanctum/csrf-cookie'),
    await spa.logIn(),
    await spa.get('/cached'),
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

test.each([
  [
    "Drizzle's message",
    (values) => new Error(`Failed query: update "users"\nparams: ${values}`, { cause: new Error('denied') }),
  ],
  [
    "PostgreSQL's detail",
    (values) => Object.assign(new Error('denied'), { code: '23514', detail: `Failing row contains (${values})` }),
  ],
  ['a cause', (values) => new Error('denied', { cause: new Error(`values: ${values.join(' ')}`) })],
  ['a thrown string', (values) => `denied: ${values}`],
])('no password hash reaches onError by way of %s', async (_, errorOf) => {
  const user = { id: 1, password: 'md5:0cc175b9c0f1' }
  const hashes = []
  const updatePassword = (_, ...given) => Promise.reject(hashes.push(...given) && errorOf(given))
  const users = { find: () => user, findByEmail: () => user, updatePassword }
  const { sanctum, errors } = createApp({ users, passwords: { verifyLegacy: () => true } })
  expect(await sanctum.attempt('alice@example.test', PASSWORD)).not.toBeNull()
  const logged = inspect(errors, { depth: 9, showHidden: true })
  expect([hashes.length, logged.includes('denied')]).toEqual([2, true])
  for (const hash of hashes) expect(logged).not.toContain(hash.slice(-12))
})

test("a driver's error that holds no secret is passed on as the cause", async () => {
  const refused = new Error('connection refused')
  const { sanctum, alice } = createApp({ users: { find: () => Promise.reject(refused), findByEmail() {} } })
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  expect((await sanctum.verifyToken(plainTextToken).catch((error) => error)).cause).toBe(refused)
})
