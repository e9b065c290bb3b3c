import { sanctumFetch } from 'sanctum-ts/fetch'
import { expect, test } from 'vitest'
import { createApp, createBrowser } from '../support/app.ts'

test('a server component authenticates from headers alone', async () => {
  const { sanctum, browser } = createApp()
  const spa = browser()
  await spa.logIn()
  const guard = sanctumFetch(sanctum)
  const cookie = `sanctum_session=${spa.jar.get('sanctum_session')}`
  expect((await guard.authenticateHeaders(new Headers({ cookie }))).user.name).toBe('Alice')
  expect(await guard.authenticateHeaders(new Headers())).toBeNull()
})

test("takes SvelteKit's event, with its client address, and passes further arguments on", async () => {
  const { sanctum, alice } = createApp()
  const guard = sanctumFetch(sanctum)
  const route = guard.auth((event, auth, more) => Response.json([event.params, auth.user.name, more]))
  const spa = createBrowser((request) =>
    route({ request, params: 'params', getClientAddress: () => '192.0.2.9' }, 'more'),
  )
  await spa.logIn()
  expect((await spa.get('/orders')).json).toEqual(['params', 'Alice', 'more'])
  expect(await sanctum.sessions(alice).list()).toMatchObject([{ address: '192.0.2.9' }])
})

test("an exception stays the host's, and a login outside our wrapper says what is missing", async () => {
  const { sanctum, alice } = createApp()
  const guard = sanctumFetch(sanctum)
  const request = new Request('http://localhost/')
  await expect(guard.middleware(() => Promise.reject(new Error('NEXT_REDIRECT')))(request)).rejects.toThrow(
    'NEXT_REDIRECT',
  )
  await expect(guard.login(request, alice)).rejects.toThrow('guard.middleware()')
})
