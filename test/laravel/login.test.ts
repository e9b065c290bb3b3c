// `login: true` on the sessions and cookies that were recorded from Laravel 12.
import { createHash } from 'node:crypto'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { HASH } from '../support/app.ts'
import { vectors } from '../support/fixtures.ts'
import { createVisitor, REMEMBER } from './live.ts'
import { createService, RECORDED, START, sqlPlace } from './node-side.ts'
import { COOKIE, hmac, KEY, LOGIN, open, sealCookie, serialize, vector, wire } from './php-side.ts'

let place
beforeAll(async () => {
  place = await sqlPlace('sqlite')
})
afterAll(() => place.close())
beforeEach(() => place.clear())

function start(laravel = {}, options = {}) {
  const users = {
    find: (id) => service.rows.find((row) => String(row.id) === id),
    findByEmail: (email) => service.rows.find((row) => row.email === email),
    updateRememberToken: (id, token) => Object.assign(users.find(id), { remember_token: token }),
    ...options.users,
  }
  const service = createService(place, { login: true, ...laravel }, { routes: { login: true }, ...options, users })
  Object.assign(service.alice, { remember_token: RECORDED.user.remember_token })
  Object.assign(service.bob, { remember_token: null })
  const env = { incoming: { socket: { remoteAddress: '203.0.113.1' } } }
  const visit = (cookies = {}) => {
    const visitor = createVisitor({ node: (request) => service.app.fetch(request, env) })
    for (const entry of Object.entries(cookies)) visitor.jar.set(...entry)
    return { ...visitor.node, jar: visitor.jar }
  }
  return { ...service, users, visit }
}

const BOB = { email: 'bob@example.test' }
const cookiesOf = (session) => Object.fromEntries(session.cookies.map(({ name, wire }) => [name, wire]))
const valueIn = (visitor, name, options?) => open(visitor.jar.get(name), options).toString().slice(41)
const rows = () => place.database.query('select * from sessions')
const payloadOf = async (visitor) => (await place.get(valueIn(visitor, COOKIE))).payload.toString()
const remembered = (value) => ({ [REMEMBER]: sealCookie(value, { name: REMEMBER }) })

describe.each(vectors.sessions.filter(({ driver }) => driver === 'database'))('recording $id', (session) => {
  const { cipher, session_encrypt: encrypt, after_rotation: rotation } = session
  const settings = { cipher, encrypt, previousKeys: rotation?.previous_keys }
  beforeEach(() => place.put(session.session_id, Buffer.from(session.stored.payload, 'base64')))

  test('has its cookies renewed under the present key, with the same contents', async () => {
    const service = start(settings)
    const alice = service.visit(cookiesOf(session))
    expect((await alice.get('/api/user')).cookies).toEqual([])
    service.clock.advance('1m')
    expect((await alice.get('/api/user')).cookies).toHaveLength(2)
    for (const name of [COOKIE, 'XSRF-TOKEN']) {
      const { value } = session.cookies.find((cookie) => cookie.name === name)
      expect(open(alice.jar.get(name), { cipher }).toString()).toBe(
        `${hmac('sha1', Buffer.from(KEY.slice(7), 'base64'), `${name}v2`)}|${value}`,
      )
    }
  })

  test('logs in by its remember cookie alone, until the password changes', async () => {
    const service = start(settings)
    Object.assign(service.alice, session.user)
    const visit = () => service.visit({ [REMEMBER]: wire(session, REMEMBER) })
    expect(await visit().who()).toBe('Alice')
    service.alice.password = HASH
    expect(await visit().who()).toBe(401)
  })
})

describe('a login', () => {
  test.each(['php', 'json'])("in %s keeps a guest's data, and writes what Laravel 12 wrote", async (form) => {
    const session = vector(`cbc-database-${form}`)
    const loginAt = session.payload.indexOf(form === 'php' ? 's:50:"login' : ',"login')
    await place.put(session.session_id, `${session.payload.slice(0, loginAt).replace(/^a:5/, 'a:3')}}`)
    const service = start({ passwordRecord: 'hmac' })
    service.app.post('/enter', async (c) => c.json(await service.guard.login(c, service.alice, { remember: true })))
    const { [REMEMBER]: _, ...guest } = cookiesOf(session)
    const alice = service.visit(guest)
    await alice.post('/enter')

    const expected = session.payload.replace(session.attributes._token, valueIn(alice, 'XSRF-TOKEN'))
    // Beside that, the record is listed as flash data.
    const [flashed, empty] = {
      php: ['a:1:{s:21:"sanctum_ts_record_web";s:17:"password_hash_web";}', 'a:0:{}'],
      json: ['{"sanctum_ts_record_web":"password_hash_web"}', '[]'],
    }[form]
    expect(await payloadOf(alice)).toContain(flashed)
    expect((await payloadOf(alice)).replace(flashed, empty)).toContain(expected.slice(expected.indexOf('{'), -1))
    expect(open(alice.jar.get(REMEMBER)).toString()).toBe(session.cookies.at(-1).plaintext)
    expect(await place.get(session.session_id)).toBeUndefined()
    expect(valueIn(alice, 'XSRF-TOKEN')).not.toBe(session.attributes._token)
  })

  test("fills Laravel's columns, and sets cookies with the instance's attributes", async () => {
    const cookie = { domain: 'shop.test', secure: true, sameSite: 'strict' }
    const bob = start({ cookiePath: '/shop', serialization: 'json' }, { cookie }).visit()
    await bob.get('/sanctum/csrf-cookie')
    const { cookies } = await bob.post(
      '/login',
      { ...BOB, password: 'password', remember: true },
      { 'user-agent': 'Tea' },
    )
    expect(cookies.map((line) => line.replace(/=[^;]*/, '')).sort()).toEqual([
      'XSRF-TOKEN; Max-Age=7200; Domain=shop.test; Path=/shop; Secure; SameSite=Strict',
      `${COOKIE}; Max-Age=7200; Domain=shop.test; Path=/shop; HttpOnly; Secure; SameSite=Strict`,
      `${REMEMBER}; Max-Age=34560000; Domain=shop.test; Path=/shop; HttpOnly; Secure; SameSite=Strict`,
    ])
    const columns = { user_id: 2, ip_address: '203.0.113.1', user_agent: 'Tea', last_activity: START / 1000 }
    expect(await rows()).toMatchObject([columns])
    expect(JSON.parse(await payloadOf(bob))).toMatchObject({ [LOGIN]: 2, password_hash_web: HASH })
  })

  test('under expireOnClose gives the session cookie no age', async () => {
    const { cookies } = await start({ expireOnClose: true }).visit().logIn(BOB)
    expect(cookies.find((line) => line.startsWith(COOKIE))).not.toContain('Max-Age')
  })

  test("is refused with another session's CSRF token, and with no session", async () => {
    const service = start()
    const [visitor, other] = [service.visit(), service.visit()]
    await other.get('/sanctum/csrf-cookie')
    const attempt = () =>
      visitor.post('/login', { ...BOB, password: 'password' }, { 'x-xsrf-token': other.jar.get('XSRF-TOKEN') })
    expect((await attempt()).status).toBe(419)
    await visitor.get('/sanctum/csrf-cookie')
    expect((await attempt()).status).toBe(419)
  })

  test("as another user inherits neither the first one's data nor their remember cookie", async () => {
    await place.put(RECORDED.session_id, serialize({ ...RECORDED.attributes, draft: 'private' }))
    const visitor = start().visit(cookiesOf(RECORDED))
    await visitor.logIn(BOB)
    expect(await visitor.who()).toBe('Bob')
    expect(await payloadOf(visitor)).not.toContain('private')
    expect(visitor.jar.has(REMEMBER)).toBe(false)
  })

  test("takes the token of a Blade form in its _token field, and no other session's", async () => {
    const service = start()
    const [visitor, other] = [service.visit(), service.visit()]
    for (const each of [visitor, other]) await each.logIn(BOB)
    const submit = async (from) => {
      const form = new URLSearchParams({ _token: valueIn(from, 'XSRF-TOKEN') })
      return (await visitor.post('/api/orders', form, { 'x-xsrf-token': undefined })).status
    }
    expect([await submit(other), await submit(visitor)]).toEqual([419, 200])
  })

  test('of another kind of owner is refused, since it would pass for the user with the same id', async () => {
    const team = { id: 1 }
    const service = start({}, { owners: { Team: { find: () => team } } })
    service.app.onError((error, c) => c.text(error.message, 500))
    service.app.get('/enter', async (c) => c.json(await service.guard.login(c, team, { ownerType: 'Team' })))
    const visitor = service.visit()
    expect((await visitor.get('/enter')).text).toContain('was given a Team')
    expect(await visitor.who()).toBe(401)
  })

  test('does not inherit a password confirmation', async () => {
    const auth = { password_confirmed_at: START / 1000 }
    await place.put(RECORDED.session_id, serialize({ _token: RECORDED.attributes._token, auth }))
    const service = start()
    service.app.get('/secrets', service.guard.auth({ confirmed: '5m' }), (c) => c.json({}))
    const visitor = service.visit({ [REMEMBER]: wire(RECORDED, REMEMBER), [COOKIE]: wire(RECORDED) })
    expect((await visitor.get('/secrets')).status).toBe(423)
    expect(await payloadOf(visitor)).toContain('s:21:"password_confirmed_at";N;')
  })

  test("to another guard keeps the user's, and is found without the index", async () => {
    await place.put(RECORDED.session_id, RECORDED.payload)
    const service = start({ guard: 'staff' })
    const visitor = service.visit(cookiesOf(RECORDED))
    await visitor.logIn(BOB)
    expect(await payloadOf(visitor)).toContain(`"${LOGIN}";i:1;`)
    expect(await rows()).toMatchObject([{ user_id: 1 }])
    expect((await service.sanctum.revokeAll(service.alice)).sessions).toBe(0)
    expect((await service.sanctum.revokeAll(service.bob)).sessions).toBe(1)
  })
})

test('a logout ends the session and the remember cookie, also in a copy of the browser', async () => {
  await place.put(RECORDED.session_id, RECORDED.payload)
  const service = start()
  expect((await service.visit(cookiesOf(RECORDED)).post('/logout')).status).toBe(204)
  for (const name of [COOKIE, REMEMBER]) expect(await service.visit({ [name]: wire(RECORDED, name) }).who()).toBe(401)
})

describe('a logout that this side refuses', () => {
  async function afterNewPassword() {
    await place.put(RECORDED.session_id, RECORDED.payload)
    const service = start()
    service.alice.password = HASH
    return { service, alice: service.visit(cookiesOf(RECORDED)) }
  }

  test("still ends Laravel's session and its remember cookie, after a change of password", async () => {
    const { service, alice } = await afterNewPassword()
    await alice.post('/logout')
    expect(await place.get(RECORDED.session_id)).toBeUndefined()
    expect(alice.jar.has(REMEMBER)).toBe(false)
    expect(service.alice.remember_token).not.toBe(RECORDED.user.remember_token)
  })

  test('ends nothing without the CSRF token', async () => {
    const { alice } = await afterNewPassword()
    await alice.post('/logout', {}, { 'x-xsrf-token': undefined })
    expect(await place.get(RECORDED.session_id)).toBeDefined()
  })

  test('does not end newer remember cookies by a dead one', async () => {
    const { service, alice } = await afterNewPassword()
    service.alice.remember_token = 'newer'
    await alice.post('/logout')
    expect(service.alice.remember_token).toBe('newer')
  })

  test("keeps a guest's session", async () => {
    const guest = start().visit()
    await guest.get('/sanctum/csrf-cookie')
    const before = await rows()
    await guest.post('/logout')
    expect(await rows()).toEqual(before)
  })
})

test("a logout ends Laravel's session behind one of our own", async () => {
  const before = start({ login: false }, { cookie: { csrfName: 'OURS' } })
  const alice = before.visit(cookiesOf(RECORDED))
  const fromPage = { 'sec-fetch-site': 'same-origin' }
  expect((await alice.post('/login', { ...BOB, password: 'password' }, fromPage)).status).toBe(204)
  await place.put(RECORDED.session_id, RECORDED.payload)
  const both = start({}, { store: before.store }).visit(Object.fromEntries(alice.jar))
  expect(await both.who()).toBe('Bob')
  expect((await both.post('/logout', {}, fromPage)).status).toBe(204)
  expect(await both.who()).toBe(401)
  expect(await place.get(RECORDED.session_id)).toBeUndefined()
})

test('a session that 0.2 wrote opens, with its start and its record', async () => {
  const digest = createHash('sha256').update(HASH).digest('hex').slice(0, 16)
  const ours = { sanctum_ts_record_web: `2|${digest}`, sanctum_ts_start_web: `remember|${START - 5000}|2` }
  await place.put(RECORDED.session_id, serialize({ [LOGIN]: 2, password_hash_web: HASH, ...ours }))
  const service = start()
  service.app.get('/secrets', service.guard.auth({ confirmed: '5m' }), (c) => c.json(c.var.auth.credential.session))
  const bob = service.visit({ [COOKIE]: wire(RECORDED) })
  expect((await bob.get('/secrets')).json).toMatchObject({ remember: true })
  service.bob.password = RECORDED.user.password
  expect(await bob.who()).toBe(401)
})

describe("a user with Fortify's second factor", () => {
  function withFactor(options = {}) {
    const service = start({ serialization: 'json' }, { routes: { login: { fortify: true } }, ...options })
    service.bob.two_factor_secret = 'sealed'
    return service
  }

  test('gets a pending login in place of the one before, which revokeAll ends', async () => {
    await place.put(RECORDED.session_id, RECORDED.payload)
    const service = withFactor()
    const visitor = service.visit(cookiesOf(RECORDED))
    expect((await visitor.logIn({ ...BOB, remember: true })).json).toEqual({ two_factor: true })
    expect(JSON.parse(await payloadOf(visitor))).toEqual({ _token: expect.any(String), login: { id: 2, remember: 1 } })
    expect(await visitor.who()).toBe(401)
    expect(await service.sanctum.sessions(service.bob).list()).toEqual([])
    await service.sanctum.revokeAll(service.bob)
    expect(await rows()).toEqual([])
  })

  test('gets no pending login if the password changes while it is stored', async () => {
    const service = withFactor()
    const { find } = service.users
    service.users.find = async (id) =>
      (await rows()).some((row) => row.user_id === 2) ? { ...find(id), password: RECORDED.user.password } : find(id)
    expect((await service.visit().logIn(BOB)).status).toBe(422)
    expect(await rows()).toMatchObject([{ user_id: null }])
  })

  test.each([
    ['without the fortify option', { routes: { login: true } }],
    ["by a test of the app's own", { passwords: { cost: 4, needsSecondFactor: () => true } }],
  ])('is refused %s', async (_, options) => {
    expect((await withFactor(options).visit().logIn(BOB)).reason).toBe('second_factor_required')
  })
})

describe('a guest', () => {
  test('gets a stored session from the CSRF route alone, and keeps it', async () => {
    const guest = start().visit()
    await guest.get('/api/user')
    await guest.post('/api/orders')
    expect(await rows()).toEqual([])
    await guest.get('/sanctum/csrf-cookie')
    const token = valueIn(guest, 'XSRF-TOKEN')
    guest.jar.delete('XSRF-TOKEN')
    await guest.get('/sanctum/csrf-cookie')
    expect(valueIn(guest, 'XSRF-TOKEN')).toBe(token)
    expect(await rows()).toMatchObject([{ user_id: null }])
  })

  test('never gets the id of a session that has ended', async () => {
    const guest = start().visit({ [COOKIE]: wire(RECORDED) })
    await guest.get('/sanctum/csrf-cookie')
    expect(valueIn(guest, COOKIE)).not.toBe(RECORDED.session_id)
  })
})

describe('a remember cookie', () => {
  const { remember_token: token, password: hash } = RECORDED.user

  test.each([
    ['a wrong token', `1|${'x'.repeat(60)}|${hash}`],
    ['no record', `1|${token}|`],
    ['two parts', `1|${token}`],
    ['an empty token, for a user who has none', `2||${HASH}`],
    ['the token of another user', `2|${token}|${HASH}`],
  ])('is refused with %s', async (_, value) => {
    const service = start()
    service.bob.remember_token = ''
    expect(await service.visit(remembered(`1|${token}|${hash}`)).who()).toBe('Alice')
    expect(await service.visit(remembered(value)).who()).toBe(401)
  })

  test('makes no session for a request that is refused, or for a user who is not active', async () => {
    const cookies = remembered(`1|${token}|${hash}`)
    expect((await start().visit(cookies).post('/api/orders')).status).toBe(419)
    expect((await start().visit(cookies).get('/api/user', { origin: 'https://elsewhere.test' })).status).toBe(401)
    expect(
      await start({}, { users: { isActive: () => false } })
        .visit(cookies)
        .who(),
    ).toBe(401)
    expect(await rows()).toMatchObject([{ user_id: null }])
  })

  test('has one rate limit, however many sessions it starts', async () => {
    const service = start()
    service.app.get('/export', service.guard.rateLimit({ limit: 2, window: '1m' }), (c) => c.json({}))
    const visit = () => service.visit(remembered(`1|${token}|${hash}`))
    const kept = visit()
    const statuses = []
    for (const each of [kept, visit(), visit(), kept]) statuses.push((await each.get('/export')).status)
    expect(statuses).toEqual([200, 200, 429, 429])
  })

  test('starts three sessions a minute, and is accepted without one after that', async () => {
    const service = start()
    const cookies = remembered(`1|${token}|${hash}`)
    for (let sent = 0; sent < 6; sent++) expect(await service.visit(cookies).who()).toBe('Alice')
    expect(await rows()).toHaveLength(3)
    service.clock.advance('1m')
    await service.visit(cookies).who()
    expect(await rows()).toHaveLength(4)
  })

  test('does not replace a session that is too large to read', async () => {
    await place.put(RECORDED.session_id, serialize({ [LOGIN]: 1, draft: 'x'.repeat(1024 * 1024) }))
    expect(await start().visit(cookiesOf(RECORDED)).get('/api/user')).toMatchObject({ status: 200, cookies: [] })
  })

  test('counts for no one beside that of another user', async () => {
    const service = start()
    service.bob.remember_token = 'b'.repeat(60)
    const values = [`1|${token}|${hash}`, `2|${'b'.repeat(60)}|${HASH}`]
    const cookie = values.map((value) => `${REMEMBER}=${remembered(value)[REMEMBER]}`).join('; ')
    expect((await service.visit().get('/api/user', { cookie })).status).toBe(401)
  })

  test('leaves no session if revokeAll runs while it is being checked', async () => {
    const service = start()
    const { find } = service.users
    service.users.find = async (id) => {
      const user = { ...find(id) }
      service.users.find = find
      await service.sanctum.revokeAll(user)
      return user
    }
    await service.visit(remembered(`1|${token}|${hash}`)).who()
    expect(await rows()).toEqual([])
  })

  test('is not issued if the provider leaves the token out, and onError says so', async () => {
    const service = start()
    delete service.bob.remember_token
    const bob = service.visit()
    await bob.logIn({ ...BOB, remember: true })
    expect([await bob.who(), bob.jar.has(REMEMBER)]).toEqual(['Bob', false])
    expect(String(service.errors)).toContain('no remember_token')
  })

  test('is neither issued nor read if the provider cannot replace its token, and revokeAll says so', async () => {
    const service = start({}, { users: { updateRememberToken: undefined } })
    expect(await service.visit(remembered(`1|${token}|${hash}`)).who()).toBe(401)
    const bob = service.visit()
    await bob.logIn({ ...BOB, remember: true })
    expect([await bob.who(), bob.jar.has(REMEMBER)]).toEqual(['Bob', false])
    expect(String(service.errors)).toContain('updateRememberToken')
    expect((await service.sanctum.revokeAll(service.alice)).incomplete).toContain('remember')
  })
})

describe("a user's sessions", () => {
  async function twoDevices() {
    const service = start()
    const [here, there] = [service.visit(), service.visit()]
    await here.logIn(BOB)
    service.clock.advance('5s')
    await there.logIn({ ...BOB, remember: true })
    expect(there.jar.has(REMEMBER)).toBe(true)
    return { service, here, there }
  }

  test('are listed under ids that let no one in', async () => {
    const { here, there } = await twoDevices()
    const digest = (visitor) => createHash('sha256').update(valueIn(visitor, COOKIE)).digest('hex')
    expect((await here.get('/api/sessions')).json).toMatchObject([
      { id: digest(there), current: false, ip_address: '203.0.113.1' },
      { id: digest(here), current: true },
    ])
  })

  test('are not listed once they are idle or the password has changed', async () => {
    const { service } = await twoDevices()
    const list = () => service.sanctum.sessions(service.bob).list()
    service.clock.advance('7198s')
    expect(await list()).toHaveLength(1)
    service.bob.password = RECORDED.user.password
    expect(await list()).toEqual([])
  })

  test.each(['one', 'the others'])('can end %s, which no remember cookie brings back', async (which) => {
    const { here, there } = await twoDevices()
    const [{ id }] = (await here.get('/api/sessions')).json
    expect((await here.delete(which === 'one' ? `/api/sessions/${id}` : '/api/sessions')).status).toBe(204)
    expect([await here.who(), await there.who()]).toEqual(['Bob', 401])
  })

  test("cannot end another user's", async () => {
    const { service, there } = await twoDevices()
    const [{ id }] = await service.sanctum.sessions(service.bob).list()
    expect(await service.sanctum.sessions(service.alice).revoke(id)).toBe(false)
    expect(await there.who()).toBe('Bob')
  })

  test('end with their remember cookies for a user who is not active now', async () => {
    const { service, there } = await twoDevices()
    await start({}, { users: { ...service.users, isActive: () => false } }).sanctum.revokeAll(service.bob)
    expect(await there.who()).toBe(401)
  })

  test('end even where one is too large to read', async () => {
    const { service } = await twoDevices()
    await place.database.query('update sessions set payload = ?', ['A'.repeat(1_100_000)])
    await service.sanctum.revokeAll(service.bob)
    expect(await rows()).toEqual([])
  })
})
