// A proof follows the user object through an app's own routes. A call with a bare id stands for another request.
import { AsyncLocalStorage } from 'node:async_hooks'
import { memoryStore } from 'sanctum-ts'
import { expect, test, vi } from 'vitest'
import { ALICE, createShop, peopleWhoCanChange, secondFactor, statusOf } from './shop.ts'

class Model {}
/** `identity`: one instance for each request, as with an identity map. `cache`: one for all requests. */
function ormShop(mode, options = {}) {
  const people = peopleWhoCanChange()
  const als = new AsyncLocalStorage()
  const all = new Map()
  const load = (row) => {
    if (!row) return row
    const map = mode === 'cache' ? all : (als.getStore() ?? new Map())
    if (!map.has(row.id)) map.set(row.id, new Model())
    return Object.assign(map.get(row.id), row)
  }
  const users = {
    ...people.users,
    find: (id) => load(people.users.find(id)),
    findByEmail: (e) => load(people.users.findByEmail(e)),
  }
  const shop = createShop({ users, ...options })
  const fetch = shop.app.fetch
  shop.app.fetch = (...args) => als.run(new Map(), () => fetch(...args))
  return { ...shop, ...people, users }
}
const route = (shop, path, job, ...guards) => shop.app.post(path, ...guards, async (c) => c.json((await job(c)) ?? {}))
const mint = async (shop, user) => ({ token: (await shop.sanctum.createToken(user, 'x')).plainTextToken })
const alive = async (shop, answer) =>
  answer.json?.token ? (await shop.withToken(answer.json.token)).status : 'no token'

test('a token after a login that only started a challenge needs the second factor', async () => {
  const shop = createShop({ secondFactor })
  shop.alice.totp = true
  route(shop, '/both', async (c) => {
    const user = await shop.guard.attempt(c, ALICE.email, ALICE.password)
    await shop.guard.login(c, user)
    return mint(shop, user)
  })
  expect(await alive(shop, await (await shop.guest()).post('/both'))).toBe('no token')
})

test('a token after a finished login does not outlive a reset', async () => {
  const shop = createShop()
  const finish = (user) => shop.sanctum.resetPassword({ id: 1 }, 'password').then(() => mint(shop, user))
  route(shop, '/a', async (c) => finish((await shop.guard.loginWithPassword(c, ALICE)).user))
  route(shop, '/b', async (c) => {
    const user = await shop.guard.attempt(c, ALICE.email, ALICE.password)
    await shop.guard.login(c, user)
    return finish(user)
  })
  const seen = []
  for (const path of ['/a', '/b']) seen.push(await alive(shop, await (await shop.guest()).post(path)))
  expect(seen).toEqual(['no token', 'no token'])
})

test('with an identity map, an impersonated session neither mints, invites nor resets', async () => {
  const shop = ormShop('identity')
  route(shop, '/set', (c) => shop.sanctum.resetPassword(c.var.auth.user, 'staff knows this'), shop.guard.auth())
  const staff = await shop.loggedIn('bob@example.test')
  await staff.post('/impersonate', { id: 1 })
  expect((await staff.get('/who')).json).toEqual(['Alice', 'Bob'])
  const seen = []
  for (const path of ['/mint', '/invite', '/set']) seen.push((await staff.post(path)).status)
  expect(seen).toEqual([403, 403, 403])
})

test('with an identity map, a token does not outlive a reset', async () => {
  const shop = ormShop('identity')
  route(
    shop,
    '/slow',
    (c) => shop.sanctum.resetPassword({ id: 1 }, 'new password').then(() => mint(shop, c.var.auth.user)),
    shop.guard.auth(),
  )
  expect(await alive(shop, await (await shop.loggedIn()).post('/slow'))).toBe('no token')
})

test("with one instance for all, the owner's revokeAll is not taken for an intruder's own", async () => {
  const shop = ormShop('cache')
  route(
    shop,
    '/slow',
    async (c) => {
      await owner.post('/end')
      return shop.guard.login(c, c.var.auth.user)
    },
    shop.guard.auth(),
  )
  route(shop, '/end', (c) => shop.sanctum.revokeAll(c.var.auth.user), shop.guard.auth())
  const [owner, intruder] = [await shop.loggedIn(), await shop.loggedIn()]
  await intruder.post('/slow')
  expect(await statusOf(intruder)).toBe(401)
})

test("with one instance for all, a request of the owner's lends no second factor", async () => {
  const shop = ormShop('cache', { secondFactor })
  let owner
  route(shop, '/slow', async (c) => {
    const user = await shop.guard.attempt(c, ALICE.email, ALICE.password)
    await owner.get('/api/user')
    return mint(shop, user)
  })
  owner = await shop.loggedIn()
  shop.alice.totp = true
  expect(await alive(shop, await (await shop.guest()).post('/slow'))).toBe('no token')
})

test('a request from before a reset rotates no later token', async () => {
  const shop = createShop()
  route(
    shop,
    '/rotate',
    async (c) => {
      await shop.sanctum.resetPassword({ id: 1 }, 'new password') // while the body is held open
      const { accessToken } = await shop.sanctum.createToken({ id: 1 }, 'the owner logs in on the phone again')
      return { token: (await shop.sanctum.tokens(c.var.auth.user).rotate(accessToken.id))?.plainTextToken }
    },
    shop.guard.auth(),
  )
  expect(await alive(shop, await (await shop.loggedIn()).post('/rotate'))).toBe('no token')
})

test('a session that was revoked by its id mints nothing', async () => {
  const shop = createShop()
  route(
    shop,
    '/slow',
    async (c) => {
      await shop.sanctum.sessions({ id: 1 }).revoke(c.var.auth.credential.session.id)
      return mint(shop, c.var.auth.user)
    },
    shop.guard.auth(),
  )
  expect(await alive(shop, await (await shop.loggedIn()).post('/slow'))).toBe('no token')
})

test('a route can revoke the tokens, and then change the password', async () => {
  const shop = createShop()
  route(
    shop,
    '/pw',
    async (c) => {
      await shop.guard.confirmPassword(c, 'password')
      await shop.sanctum.tokens(c.var.auth.user).revokeAll()
      await shop.guard.changePassword(c, 'new password')
    },
    shop.guard.auth(),
  )
  const answer = await (await shop.loggedIn()).post('/pw')
  expect([answer.status, answer.reason]).toEqual([200, undefined])
})

test('a token can swap itself right after an earlier revokeAll', async () => {
  const shop = createShop()
  route(shop, '/swap', (c) => c.var.auth.logout().then(() => mint(shop, c.var.auth.user)), shop.guard.auth())
  await shop.sanctum.tokens({ id: 1 }).revokeAll()
  const { token } = await mint(shop, { id: 1 })
  const answer = await shop.withToken(token, '/swap', 'POST')
  expect([answer.status, answer.reason]).toEqual([200, undefined])
})

test('a route can make two revocations at once, and then log in', async () => {
  const shop = createShop()
  route(
    shop,
    '/end',
    async (c) => {
      const { user } = c.var.auth
      await Promise.all([shop.sanctum.tokens(user).revokeAll(), shop.sanctum.sessions(user).revokeAll()])
      return shop.guard.login(c, user)
    },
    shop.guard.auth(),
  )
  const answer = await (await shop.loggedIn()).post('/end')
  expect([answer.status, answer.reason]).toEqual([200, undefined])
})

test.each(['0s', '2s'])('auth.user still serves after a changePassword that came %s late', async (wait) => {
  const shop = createShop()
  route(
    shop,
    '/pw',
    async (c) => {
      shop.clock.advance(wait)
      await shop.guard.changePassword(c, 'new password')
      return { ticket: await shop.sanctum.tickets('undo').issue(c.var.auth.user) }
    },
    shop.guard.auth(),
  )
  const answer = await (await shop.loggedIn()).post('/pw')
  expect([answer.status, answer.reason]).toEqual([200, undefined])
})

test('an impersonated session cannot switch to a linked account', async () => {
  const shop = createShop()
  shop.rows.push({ ...shop.alice, id: 3, name: 'Alice at work', email: 'work@example.test' })
  route(shop, '/switch', (c) => shop.guard.login(c, { id: 3 }), shop.guard.auth())
  const staff = await shop.loggedIn('bob@example.test')
  await staff.post('/impersonate', { id: 1 })
  expect([(await staff.post('/switch')).reason, (await staff.get('/who')).json]).toEqual([
    'impersonating',
    ['Alice', 'Bob'],
  ])
})

test('an impersonated session guesses no code', async () => {
  const shop = createShop({ secondFactor })
  route(shop, '/try', (c) => shop.sanctum.confirmSecondFactor(c.var.auth.user, { code: '777777' }), shop.guard.auth())
  const staff = await shop.loggedIn('bob@example.test')
  await staff.post('/impersonate', { id: 1 })
  const events = shop.record('challenge')
  expect([(await staff.post('/try')).status, events]).toEqual([403, []])
})

test('allowInactive opens no ticket of another tenant', async () => {
  let tenant = 'a'
  const people = peopleWhoCanChange()
  people.alice.tenant = 'a'
  const shop = createShop({
    users: { ...people.users, isActive: (user) => user.tenant === tenant },
    scope: () => tenant,
  })
  const secret = await shop.sanctum.tickets('invite').issue(people.alice, { data: { role: 'admin' } })
  tenant = 'b'
  expect(await shop.sanctum.tickets('invite').redeem(secret, { allowInactive: true })).toBe(null)
})

test('a ticket does not serve the user with the same id in another tenant', async () => {
  let tenant = 'a'
  const rows = {
    a: { id: 1, of: 'a', email: 'x@example.test', password: null },
    b: { id: 1, of: 'b', email: 'x@example.test', password: null },
  }
  const shop = createShop({
    store: memoryStore(),
    users: { find: () => rows[tenant], findByEmail: () => rows[tenant] },
    scope: () => tenant,
  })
  const secret = await shop.sanctum.tickets('link').issue(rows.a)
  tenant = 'b'
  expect(await shop.sanctum.tickets('link').redeem(secret)).toBe(null)
})

test('the user from peek needs the second factor too', async () => {
  const shop = createShop({ secondFactor })
  shop.alice.totp = true
  const tickets = shop.sanctum.tickets('link')
  const secret = await tickets.issue(shop.alice)
  const { user } = await tickets.peek(secret)
  await tickets.redeem(secret)
  await expect(mint(shop, user)).rejects.toThrow()
})

test('a token that swaps itself while a revokeAll is under way gets no heir', async () => {
  const shop = createShop()
  const { token } = await mint(shop, { id: 1 })
  const { deleteAll } = shop.store.tokens
  let [passes, auth] = [0, undefined]
  // It is gone just before the deletion after the last mark, and asks for its heir afterwards.
  shop.store.tokens.deleteAll = async (...args) => {
    if (++passes === 2) {
      auth = await shop.sanctum.verifyToken(token)
      await auth.logout()
    }
    return passes > 2 ? deleteAll(...args) : 0
  }
  await shop.sanctum.revokeAll({ id: 1 })
  await expect(mint(shop, auth.user)).rejects.toMatchObject({ reason: 'session_expired' })
})

test('a token gets no heir after a revokeAll on a server whose clock is ahead', async () => {
  const shop = createShop()
  const auth = await shop.sanctum.verifyToken((await mint(shop, { id: 1 })).token)
  const ahead = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 30_000)
  await shop.sanctum.revokeAll({ id: 1 }).finally(() => ahead.mockRestore())
  await expect(mint(shop, auth.user)).rejects.toMatchObject({ reason: 'session_expired' })
})

test('a revocation whose mark cannot be stored is not hidden by an earlier one', async () => {
  const shop = createShop({ onError() {} })
  await shop.sanctum.revokeAll({ id: 1 })
  const link = shop.sanctum.tickets('link')
  const { user } = await link.redeem(await link.issue({ id: 1 }))
  shop.store.notes.put = () => Promise.reject(new Error('out of memory'))
  await shop.sanctum.revokeAll({ id: 1 })
  await expect(mint(shop, user)).rejects.toMatchObject({ reason: 'session_expired' })
})
