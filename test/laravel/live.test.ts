// Both sides against real Laravel, on each of its session drivers.
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { sqlUsers } from 'sanctum-ts/sql'
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { eventually } from '../support/programs.ts'
import { createVisitor, lacksLaravel, over, REMEMBER, SESSION, startLaravel } from './live.ts'
import { nodeBeside } from './node-side.ts'

const SIDES = ['laravel', 'node']
const otherThan = (side) => SIDES.find((each) => each !== side)
const CART = { products: [['Tee für 2 🍵', 0.1, '00ff253431223b7d']], lastIsShared: true }

const SETUPS = ['database', 'file', 'redis'].flatMap((driver) => [
  { name: `${driver} sessions`, driver, variables: {} },
  { name: `encrypted ${driver} sessions`, driver, variables: { SESSION_ENCRYPT: true } },
])

describe.skipIf(lacksLaravel('redis-server'))('beside live Laravel', () => {
  let laravel
  let node
  const visit = () => createVisitor({ laravel: over(laravel.url), node: (request) => node.fetch(request) })
  const whoOnBoth = async (visitor) => [await visitor.copy().node.who(), await visitor.copy().laravel.who()]

  async function start(variables, options = { login: true }) {
    await laravel.configure(variables)
    node = nodeBeside(laravel, options)
  }

  async function changePassword(password = 'another password') {
    await laravel.database.query('update users set password = ? where id = 1', [
      await node.sanctum.hashPassword(password),
    ])
    return { password }
  }

  beforeAll(async () => {
    laravel = await startLaravel({ withRedis: true })
  })
  afterAll(() => laravel?.stop())
  afterEach(async () => {
    await node.sanctum.close()
    expect(node.errors).toEqual([])
  })

  describe.each(SETUPS)('with $name', ({ driver, variables }) => {
    beforeEach(() => start({ SESSION_DRIVER: driver, ...variables }))

    test.each(SIDES)('a login on %s holds on both sides with CSRF, until the other logs out', async (side) => {
      const other = otherThan(side)
      const alice = visit()
      await alice[other].get('/sanctum/csrf-cookie')
      const guest = alice.copy()
      const credentials = { email: 'alice@example.test', password: 'password' }
      expect((await alice[side].post('/login', credentials, { 'x-xsrf-token': '' })).status).toBe(419)
      expect(await alice[side].post('/login', credentials)).toMatchObject({ status: 200, json: { two_factor: false } })
      expect(await whoOnBoth(guest)).toEqual([401, 401])

      for (const each of [other, side]) {
        expect((await alice[each].post('/api/orders')).json).toEqual({ owner: 'Alice' })
        const before = { 'x-xsrf-token': guest.jar.get('XSRF-TOKEN') }
        expect((await alice[each].post('/api/orders', undefined, before)).status).toBe(419)
      }
      expect((await alice.node.get('/api/user')).json).toEqual((await alice.laravel.get('/api/user')).json)

      const copy = alice.copy()
      expect((await alice[other].post('/logout')).status).toBe(204)
      expect(await whoOnBoth(copy)).toEqual([401, 401])
      expect((await alice[side].post('/login', credentials)).status).toBe(200)
    })

    test.each(SIDES)('a remember cookie from %s logs in on both sides, until the other logs out', async (side) => {
      const alice = visit()
      await alice[side].logIn({ remember: true })
      for (const each of SIDES) {
        const returning = alice.copy(REMEMBER)
        expect((await returning.copy()[each].post('/api/orders')).status).toBe(419)
        expect(await returning[each].who()).toBe('Alice')
        returning.jar.delete(REMEMBER)
        expect((await returning[otherThan(each)].post('/api/orders')).status).toBe(200)
      }
      const copy = alice.copy(REMEMBER)
      await alice[otherThan(side)].post('/logout')
      expect(alice.jar.has(REMEMBER)).toBe(false)
      expect(await whoOnBoth(copy)).toEqual([401, 401])
    })

    test.each(SIDES)(
      'a change of password ends a login from %s on both sides, and its remember cookie',
      async (side) => {
        const [alice, elsewhere] = [visit(), visit()]
        await alice[side].logIn({ remember: true })
        expect(await alice.node.who()).toBe('Alice')
        await elsewhere.node.logIn()
        expect((await elsewhere.laravel.post('/api/password', { password: 'another password' })).status).toBe(204)

        expect(await whoOnBoth(alice)).toEqual([401, 401])
        expect(await whoOnBoth(alice.copy(REMEMBER))).toEqual([401, 401])
        expect(await whoOnBoth(elsewhere)).toEqual(['Alice', 'Alice'])
      },
    )

    test("revokeAll ends the user's logins from both sides and their remember cookies, and no one else's", async () => {
      const [first, second, bob] = [visit(), visit(), visit()]
      await first.laravel.logIn({ remember: true })
      await second.node.logIn({ remember: true })
      await bob.laravel.logIn({ email: 'bob@example.test', remember: true })
      expect(await node.sanctum.sessions({ id: 1 }).list()).toHaveLength(2)
      // A list has no room to say what it may lack, so onError hears it.
      const told = node.errors.splice(0).map(String)
      expect(told).toEqual(driver === 'database' ? [] : [expect.stringContaining('no index by user')])

      const result = await node.sanctum.revokeAll({ id: 1 })
      expect(result.sessions).toBe(2)
      expect(result.incomplete).toEqual(driver === 'database' ? undefined : expect.stringContaining('no index by user'))
      for (const visitor of [first, second]) expect(await whoOnBoth(visitor)).toEqual([401, 401])
      expect(await whoOnBoth(bob)).toEqual(['Bob', 'Bob'])
      expect(await whoOnBoth(bob.copy(REMEMBER))).toEqual(['Bob', 'Bob'])
    })

    test("a cart survives each of Node's writes", async () => {
      const alice = visit()
      const cart = async () => (await alice.laravel.get('/cart')).json
      await alice.node.get('/sanctum/csrf-cookie')
      await alice.laravel.post('/cart', { name: CART.products[0][0] })

      await alice.node.get('/sanctum/csrf-cookie')
      await alice.laravel.logIn()
      expect(await alice.node.who()).toBe('Alice')
      expect(await cart()).toEqual(CART)

      await alice.node.logIn()
      expect((await alice.node.post('/user/confirm-password', { password: 'password' })).status).toBeLessThan(300)
      expect(await cart()).toEqual(CART)
      expect((await alice.laravel.get('/api/confirmed')).json.at).toBe(Math.floor(node.clock.now() / 1000))
    })

    test("a slow Laravel request undoes Node's logout only where the driver has no rows", async () => {
      const alice = visit()
      await alice.node.logIn()
      const copy = alice.copy()
      const waiting = join(laravel.folder, 'storage/waiting')
      const slow = copy.laravel.get('/api/slow')
      await eventually(() => expect(existsSync(waiting)).toBe(true))
      const logout = await alice.node.post('/logout').finally(() => rmSync(waiting))
      expect([logout.status, (await slow).status]).toEqual([204, 204])
      expect(await whoOnBoth(copy)).toEqual(driver === 'database' ? [401, 401] : ['Alice', 'Alice'])
    })
  })

  describe.each(['database', 'file', 'redis'])('without the login option, with %s sessions', (driver) => {
    beforeEach(() => start({ SESSION_DRIVER: driver }, {}))

    test('a change of password ends a login that only Node has seen, on both sides and in any process', async () => {
      const alice = visit()
      await alice.laravel.logIn()
      expect(await alice.node.get('/api/user')).toMatchObject({ status: 200, cookies: [] })
      await changePassword()
      node = nodeBeside(laravel, {})
      expect(await whoOnBoth(alice)).toEqual([401, 401])
    })

    test("Node's password record does not keep the next login out", async () => {
      const visitor = visit()
      await visitor.laravel.logIn()
      expect(await visitor.node.who()).toBe('Alice')
      const changed = await changePassword()
      expect(await visitor.node.who()).toBe(401)
      await visitor.laravel.logIn(changed)
      expect(await visitor.node.who()).toBe('Alice')
      await visitor.laravel.logIn({ email: 'bob@example.test' })
      expect(await visitor.node.who()).toBe('Bob')
    })
  })

  describe('after Auth::logout() alone', () => {
    beforeEach(() => start({}))

    test.each(SIDES)("the browser's next user is accepted, where the last logged in on %s", async (side) => {
      const visitor = visit()
      await visitor[side].logIn()
      expect(await visitor.node.who()).toBe('Alice')
      const hash = await node.sanctum.hashPassword('password')
      await laravel.database.query('update users set password = ? where id = 2', [hash])
      await visitor.laravel.post('/bare-logout')
      await visitor.laravel.post('/login', { email: 'bob@example.test', password: 'password' })
      expect([await visitor.laravel.who(), await visitor.node.who()]).toEqual(['Bob', 'Bob'])
    })

    test("the next login has neither Node's confirmation nor its note of the password", async () => {
      const alice = visit()
      await alice.node.logIn()
      await alice.node.post('/user/confirm-password', { password: 'password' })
      await alice.laravel.post('/bare-logout')
      await alice.laravel.logIn(await changePassword())
      expect((await alice.node.get('/api/secrets')).status).toBe(423)
      expect((await alice.laravel.get('/api/confirmed')).json).toEqual({ at: null })
    })
  })

  describe("once Laravel has forgotten Node's password record", () => {
    async function loggedIn() {
      await start({})
      const alice = visit()
      await alice.node.logIn()
      return { alice, forget: () => alice.laravel.get('/cart').then(() => alice.laravel.get('/cart')) }
    }

    test('a change of password still ends the login', async () => {
      const { alice, forget } = await loggedIn()
      await forget()
      await changePassword()
      expect(await whoOnBoth(alice)).toEqual([401, 401])
    })

    test("Node's next request writes it again", async () => {
      const { alice, forget } = await loggedIn()
      await forget()
      expect(await alice.node.who()).toBe('Alice')
      await changePassword()
      expect(await alice.laravel.who()).toBe(401)
    })

    test('the session that changed the password goes on', async () => {
      const { alice } = await loggedIn()
      await alice.laravel.post('/api/password', { password: 'another password' })
      expect(await alice.node.who()).toBe('Alice')
      await alice.laravel.get('/cart')
      expect(await whoOnBoth(alice)).toEqual(['Alice', 'Alice'])
    })
  })

  test.each(['database', 'file'])("Laravel's challenge finishes a login from Node, in %s sessions", async (driver) => {
    await laravel.configure({ SESSION_DRIVER: driver })
    const users = sqlUsers(laravel.database.db)
    const withFactor = (user) => user && { ...user, two_factor_secret: 'sealed' }
    const findByEmail = async (email) => withFactor(await users.findByEmail(email))
    node = nodeBeside(laravel, { login: true, users: { ...users, findByEmail } })
    const [alice, remembered, revoked] = [visit(), visit(), visit()]
    const finish = async (visitor) => (await visitor.laravel.post('/two-factor-challenge', { code: '123456' })).status

    await revoked.node.logIn()
    await node.sanctum.revokeAll({ id: 1 })
    expect(await finish(revoked)).toBe(419)

    for (const visitor of [alice, remembered]) {
      expect((await visitor.node.logIn({ remember: visitor === remembered })).json).toEqual({ two_factor: true })
      expect(await whoOnBoth(visitor)).toEqual([401, 401])
      expect(await finish(visitor)).toBe(204)
      expect(await whoOnBoth(visitor)).toEqual(['Alice', 'Alice'])
      expect(visitor.jar.has(REMEMBER)).toBe(visitor === remembered)
    }
  })

  test('a password that Laravel confirmed counts on Node', async () => {
    await start({})
    const alice = visit()
    await alice.laravel.logIn()
    expect((await alice.node.get('/api/secrets')).status).toBe(423)
    await alice.laravel.post('/api/confirm')
    node.clock.advance('60s')
    expect((await alice.node.get('/api/secrets')).status).toBe(200)
  })

  test('Laravel opens cookies and sessions that Node sealed with GCM', async () => {
    await start({ APP_CIPHER: 'AES-256-GCM', SESSION_ENCRYPT: true })
    const alice = visit()
    await alice.node.logIn()
    expect((await alice.laravel.post('/api/orders')).json).toEqual({ owner: 'Alice' })
  })

  test('Laravel takes a cookie that Node renewed', async () => {
    await start({ SESSION_LIFETIME: 15 })
    const alice = visit()
    await alice.laravel.logIn()
    node.clock.advance('10m')
    const { cookies } = await alice.node.get('/api/user')
    expect(cookies.map((line) => /^([^=]+)=.*Max-Age=(\d+)/.exec(line).slice(1)).sort()).toEqual([
      ['XSRF-TOKEN', '900'],
      [SESSION, '900'],
    ])
    expect((await alice.laravel.post('/api/orders')).status).toBe(200)
  })

  test.each(['argon', 'argon2id'])("under HASH_DRIVER=%s, Laravel's login takes a hash of Node's", async (driver) => {
    await start({ HASH_DRIVER: driver })
    const changed = await changePassword()
    for (const side of SIDES) expect((await visit()[side].logIn(changed)).status).toBe(200)
  })
})
