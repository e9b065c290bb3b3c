// Bob is staff, and Alice a customer.
import { randomBytes } from 'node:crypto'
import { tmpdir } from 'node:os'
import { laravelSession } from 'sanctum-ts/laravel'
import { expect, test } from 'vitest'
import { ALICE, createShop, statusOf } from './shop.ts'

const USER = 'App\\Models\\User'
const BOTH = { ownerId: '1', impersonator: { ownerType: USER, ownerId: '2' } }

async function impersonating(options?) {
  const shop = createShop()
  const staff = await shop.loggedIn('bob@example.test', { remember: true })
  const [ownCookie, events] = [
    staff.jar.get('sanctum_session'),
    shop.record('impersonation', 'authenticated', 'refused', 'revoked', 'logout'),
  ]
  expect((await staff.post('/impersonate', { id: 1, options })).status).toBe(200)
  return { ...shop, staff, ownCookie, events }
}

const whoIs = async (spa) => (await spa.get('/who')).json

test('the session shows both people, and going back restores the old one as it was', async () => {
  const { staff, ownCookie, sanctum, alice } = await impersonating()
  expect(await whoIs(staff)).toEqual(['Alice', 'Bob'])
  expect([await sanctum.sessions(alice).list(), (await staff.get('/api/sessions')).json]).toMatchObject([
    [BOTH],
    [{ impersonated: true }],
  ])
  const { cookies } = await staff.post('/back')
  expect([await whoIs(staff), await statusOf(staff, '/secret'), await sanctum.sessions(alice).list()]).toEqual([
    ['Bob', null],
    200,
    [],
  ])
  expect(cookies).toContainEqual(expect.stringContaining(`sanctum_session=${ownCookie}; Max-Age=34560000`))
  expect((await staff.post('/back')).status).toBe(409)
})

test('it is never confirmed, and makes nothing that would outlast it', async () => {
  const { staff } = await impersonating()
  const paths = [
    '/confirm',
    '/user/confirm-password',
    '/change',
    '/api/tokens/create',
    '/mint',
    '/invite',
    '/again',
    '/impersonate',
  ]
  const reasons = []
  for (const path of paths)
    reasons.push((await staff.post(path, path === '/again' ? {} : { ...ALICE, token_name: 'x', id: 2 })).reason)
  expect([...reasons, (await staff.get('/api/tokens')).reason]).toEqual([...paths, ''].map(() => 'impersonating'))
  expect([await statusOf(staff, '/secret'), await whoIs(staff)]).toEqual([423, ['Alice', 'Bob']])
})

test("the app's own route neither edits nor rotates a token with it", async () => {
  const shop = createShop()
  const { id } = (await shop.sanctum.createToken(shop.alice, 'ci', ['read'])).accessToken
  shop.app.post('/own/:call', shop.guard.auth(), async (c) =>
    c.json(await shop.sanctum.tokens(c.var.auth.user)[c.req.param('call')](id, { expiresIn: '1h' })),
  )
  const staff = await shop.loggedIn('bob@example.test')
  await staff.post('/impersonate', { id: shop.alice.id })
  for (const call of ['update', 'rotate']) expect((await staff.post(`/own/${call}`)).reason).toBe('impersonating')
})

const ENDINGS = {
  revoked: ({ sanctum }, user) => sanctum.revokeAll(user),
  blocked: (_, user) => Object.assign(user, { banned: true }),
  'given a new password': (_, user) => Object.assign(user, { password: 'another' }),
}

test.each(
  Object.keys(ENDINGS).flatMap((how) => [
    ['alice', how, 200],
    ['bob', how, 401],
  ]),
)('it ends when %s is %s, and going back then gives %i', async (name, how, status) => {
  const made = await impersonating()
  await ENDINGS[how](made, made[name])
  expect([await statusOf(made.staff), await made.sanctum.sessions(made.alice).list()]).toEqual([401, []])
  expect([(await made.staff.post('/back')).status, await statusOf(made.staff)]).toEqual([status, status])
})

test('it has a short life, after which going back still works', async () => {
  const { staff, clock } = await impersonating({ expiresIn: '10m' })
  clock.advance('9m')
  expect(await statusOf(staff)).toBe(200)
  clock.advance('1m')
  expect([await statusOf(staff), (await staff.post('/back')).status, await whoIs(staff)]).toEqual([
    401,
    200,
    ['Bob', null],
  ])
})

test.each(['0m', '2h'])('a logout after %s ends the staff session too', async (time) => {
  const { staff, sanctum, bob, clock } = await impersonating()
  clock.advance(time)
  await staff.post('/logout')
  expect([await sanctum.sessions(bob).list(), staff.jar.get('sanctum_impersonator')]).toEqual([[], ''])
})

test('a planted cookie does not turn going back into a login as someone else', async () => {
  const { staff, loggedIn } = await impersonating()
  staff.jar.set('sanctum_impersonator', (await loggedIn()).jar.get('sanctum_session'))
  expect([(await staff.post('/back')).status, await whoIs(staff)]).toEqual([409, ['Alice', 'Bob']])
})

test('each event names both people', async () => {
  const { staff, events } = await impersonating()
  events.splice(0, 1)
  await staff.get('/secret')
  await staff.delete('/api/sessions')
  await staff.post('/back')
  expect(events.map(([name]) => name)).toEqual([
    'impersonation',
    'authenticated',
    'refused',
    'authenticated',
    'revoked',
    'impersonation',
  ])
  for (const [, event] of events) expect(event).toMatchObject(BOTH)
})

test('a token, a guest, a forged request and a blocked customer are refused', async () => {
  const { sanctum, bob, alice, withToken, guest, loggedIn } = createShop()
  const [token, staff] = [(await sanctum.createToken(bob, 'ci')).plainTextToken, await loggedIn('bob@example.test')]
  const answers = [
    await withToken(token, '/impersonate', 'POST', { id: 1 }),
    await (await guest()).post('/impersonate', { id: 1 }),
    await staff.post('/impersonate', { id: 1 }, { 'x-xsrf-token': undefined }),
    Object.assign(alice, { banned: true }) && (await staff.post('/impersonate', { id: 1 })),
  ]
  expect(answers.map(({ reason }) => reason)).toEqual([
    'session_required',
    'no_credentials',
    'csrf_header_missing',
    'owner_inactive',
  ])
})

test("it is refused by name where sessions are Laravel's", async () => {
  const key = `base64:${randomBytes(32).toString('base64')}`
  const { app } = createShop({
    guards: [laravelSession({ key, cookieName: 'shop', sessions: { folder: tmpdir() }, login: true })],
  })
  app.onError((error, c) => c.text(error.message, 500))
  expect(await (await app.request('/impersonate', { method: 'POST', body: '{"id":1}' })).text()).toContain(
    "Laravel's sessions",
  )
})
