import { expect, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'

function withGuard(session = {}, guard = {}, options = {}) {
  const find = (request) => (request.cookie('app') === 'bob' ? { ownerId: 2, ...session } : null)
  const made = createApp({ guards: [{ find, cookieName: 'app', ...guard }], ...options })
  const spa = made.browser()
  spa.jar.set('app', 'bob')
  return { ...made, spa }
}

test("the app's session comes after ours and before the Bearer token", async () => {
  const { sanctum, alice, spa } = withGuard()
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  expect((await spa.get('/api/user', { authorization: `Bearer ${plainTextToken}` })).json.name).toBe('Bob')
  await spa.logIn()
  expect((await spa.get('/api/user')).json.name).toBe('Alice')
})

test('it counts from a first-party origin alone, and needs CSRF proof to write', async () => {
  const touch = vi.fn(async () => {})
  const { spa } = withGuard({ touch })
  expect((await spa.get('/api/user', { origin: 'https://evil.test' })).reason).toBe('origin_not_stateful')
  expect((await spa.get('/api/user', { origin: undefined })).reason).toBe('origin_missing')
  expect((await spa.post('/api/orders')).status).toBe(419)
  expect(touch).not.toHaveBeenCalled()
  expect((await spa.post('/api/orders')).status).toBe(200)
  expect(touch).toHaveBeenCalledOnce()
})

test.each([
  [{ ownerId: 9 }, 401],
  [{ ownerId: undefined }, 401],
  [{ ownerType: 'unknown' }, 401],
  [{ matchesPassword: () => false }, 401],
  [{ matchesPassword: async () => false }, 401],
  [{ matchesCsrf: async () => false }, 419],
  [{ matchesCsrf: () => true }, 200],
])('a session with %o gives %i', async (session, status) => {
  expect((await withGuard(session).spa.post('/api/orders')).status).toBe(status)
})

test("logout is the guard's, or is refused", async () => {
  const logout = vi.fn()
  const sameOrigin = { 'sec-fetch-site': 'same-origin' }
  expect((await withGuard({ logout }).spa.post('/logout', undefined, sameOrigin)).status).toBe(204)
  expect(logout).toHaveBeenCalledOnce()
  expect((await withGuard().spa.post('/logout', undefined, sameOrigin)).status).toBe(403)
})

test('a guard that owns XSRF-TOKEN gets no cookie of ours beside it, and no login here under that name', async () => {
  const owns = { csrfName: 'XSRF-TOKEN' }
  const { spa } = withGuard({}, owns, { routes: { login: false } })
  expect(await spa.get('/api/user')).toMatchObject({ status: 200, cookies: [] })
  expect((await spa.get('/sanctum/csrf-cookie')).status).toBe(404)
  expect(() => withGuard({}, owns)).toThrow('XSRF-TOKEN')
})
