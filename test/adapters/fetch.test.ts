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

test.each([
  [undefined, '192.0.2.9'],
  ['192.0.2.9, 10.0.0.1', null],
])(
  "with X-Forwarded-For: %s, Astro's clientAddress counts as %s, since it may come from that header",
  async (sent, address) => {
    const { sanctum, alice } = createApp()
    const route = sanctumFetch(sanctum).middleware()
    const spa = createBrowser((request) => {
      if (sent) request.headers.set('x-forwarded-for', sent)
      return route({ request, clientAddress: '192.0.2.9' })
    })
    await spa.logIn()
    expect(await sanctum.sessions(alice).list()).toMatchObject([{ address }])
  },
)

test("an exception stays the host's, and a login outside our wrapper says what is missing", async () => {
  const { sanctum, alice } = createApp()
  const guard = sanctumFetch(sanctum)
  const request = new Request('http://localhost/')
  await expect(guard.middleware(() => Promise.reject(new Error('NEXT_REDIRECT')))(request)).rejects.toThrow(
    'NEXT_REDIRECT',
  )
  await expect(guard.login(request, alice)).rejects.toThrow('guard.middleware()')
})

test("a Response that the app reuses never carries one client's cookies to another", async () => {
  const { sanctum, alice } = createApp()
  const guard = sanctumFetch(sanctum)
  const DONE = new Response(null, { status: 204 })
  const route = guard.middleware((request) =>
    request.url.endsWith('/in') ? guard.login(request, alice).then(() => DONE) : DONE,
  )
  expect((await createBrowser(route).get('/in')).cookies).toHaveLength(2)
  expect((await createBrowser(route, { origin: '' }).get('/other')).cookies).toEqual([])
})

test('after a login, a thrown Response gets the cookies, and any other throw says that they are lost', async () => {
  const { sanctum, alice, errors } = createApp()
  const guard = sanctumFetch(sanctum)
  const throwing = (thrown) =>
    guard
      .middleware((request) => guard.login(request, alice).then(() => Promise.reject(thrown)))(
        new Request('http://localhost/'),
      )
      .catch((error) => error)
  expect((await throwing(Response.redirect('http://localhost/home'))).headers.getSetCookie()).toHaveLength(2)
  await throwing(new Error('NEXT_REDIRECT'))
  expect(errors.map(String)).toEqual([expect.stringContaining('Return the redirect')])
})

test('a server component on HTTPS takes no cookie without the __Host- prefix', async () => {
  const { sanctum, browser } = createApp()
  const spa = browser()
  await spa.logIn()
  const headers = new Headers({
    cookie: `sanctum_session=${spa.jar.get('sanctum_session')}`,
    'x-forwarded-proto': 'https',
  })
  expect(await sanctumFetch(sanctum).authenticateHeaders(headers)).toBeNull()
})
