import { createHash } from 'node:crypto'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { fromEnv } from 'sanctum-ts'
import { laravelSession } from 'sanctum-ts/laravel'
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { createService, folderPlace, ID, RECORDED, START, sqlPlace } from './node-side.ts'
import { COOKIE, hmac, KEY, LOGIN, sealCookie, serialize, vector, wire } from './php-side.ts'

const TOKEN = RECORDED.attributes._token
const XSRF = decodeURIComponent(wire(RECORDED, 'XSRF-TOKEN'))
const FOREIGN = 'https://elsewhere.example.test'

const place = folderPlace()
afterAll(place.close)

let service
beforeEach(() => {
  place.clear()
  place.put(ID, RECORDED.payload)
  service = createService(place)
})

describe('the first-party test', () => {
  test('refuses the cookie from an unlisted origin, and from none', async () => {
    const from = (origin) => service.user(undefined, { origin })
    expect(await from(FOREIGN)).toMatchObject({ status: 401, reason: 'origin_not_stateful' })
    expect(await from(undefined)).toMatchObject({ status: 401, reason: 'origin_missing' })
    expect((await service.order({ origin: FOREIGN, 'x-xsrf-token': XSRF })).status).toBe(401)
  })

  test('leaves the Bearer token to a request whose session has ended', async () => {
    const { plainTextToken } = await service.sanctum.createToken(service.bob, 'phone')
    const headers = { authorization: `Bearer ${plainTextToken}` }
    expect((await service.user(undefined, headers)).json.name).toBe('Alice')
    place.remove(ID)
    expect((await service.user(undefined, headers)).json.name).toBe('Bob')
  })
})

describe('an unsafe request', () => {
  const stranger = vector('cbc-database-json')

  test('is refused without a CSRF header, though the CSRF cookie came', async () => {
    const answer = await service.order({ cookie: `${COOKIE}=${wire(RECORDED)}; XSRF-TOKEN=${XSRF}` })
    expect(answer).toMatchObject({ status: 419, reason: 'csrf_header_missing' })
  })

  test.each([
    ["another session's cookie", { 'x-xsrf-token': decodeURIComponent(wire(stranger, 'XSRF-TOKEN')) }],
    ["another session's token", { 'x-csrf-token': stranger.attributes._token }],
    ['the token under another key', { 'x-xsrf-token': sealCookie(TOKEN, { name: 'XSRF-TOKEN', key: 'k'.repeat(32) }) }],
    ['the plain token where the cookie belongs', { 'x-xsrf-token': TOKEN }],
    ['the cookie where the plain token belongs', { 'x-csrf-token': XSRF }],
    ['the session cookie', { 'x-xsrf-token': wire(RECORDED) }],
  ])('is refused with %s', async (_, headers) => {
    expect(await service.order(headers)).toMatchObject({ status: 419, reason: 'csrf_mismatch' })
  })

  test.each([[{}], [{ _token: '' }], [{ _token: null }]])(
    'is refused if the session has no token: %j',
    async (rest) => {
      place.put(ID, serialize({ [LOGIN]: 1, ...rest }))
      expect((await service.order({ 'x-xsrf-token': sealCookie('', { name: 'XSRF-TOKEN' }) })).status).toBe(419)
    },
  )

  test('passes with the cookie still URL-encoded, or from the same origin', async () => {
    expect((await service.order({ 'x-xsrf-token': wire(RECORDED, 'XSRF-TOKEN') })).status).toBe(200)
    expect((await service.order({ 'sec-fetch-site': 'same-origin' })).status).toBe(200)
  })
})

describe("Laravel's cookies", () => {
  test('are replaced by no answer', async () => {
    const answers = [
      await service.user(),
      await service.user('broken'),
      await service.user(undefined, { origin: FOREIGN }),
      await service.order({}),
      await service.order({ 'x-xsrf-token': 'wrong' }),
      await service.order({ 'x-xsrf-token': XSRF }),
      await service.browser().get('/api/user'),
      await service.browser().get('/sanctum/csrf-cookie'),
    ]
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 401, 419, 419, 200, 401, 404])
    expect(answers.flatMap(({ cookies }) => cookies)).toEqual([])
  })

  test('keep the login route from starting under the same CSRF name', () => {
    expect(() => createService(place, {}, { routes: { login: true } })).toThrow(/"cookie".*XSRF-TOKEN/)
  })

  test('work beside a login here that has a CSRF cookie of its own', async () => {
    const both = createService(place, {}, { routes: { login: true }, cookie: { csrfName: 'NODE-XSRF-TOKEN' } })
    const browser = both.browser()
    browser.jar.set(COOKIE, wire(RECORDED)).set('XSRF-TOKEN', XSRF)
    const post = (path, body) => browser.post(path, body, { 'x-csrf-token': browser.jar.get('NODE-XSRF-TOKEN') })

    expect((await browser.get('/api/user')).json.name).toBe('Alice')
    expect((await post('/api/orders')).status).toBe(200)
    expect(await post('/logout')).toMatchObject({ status: 403, reason: 'session_required' })

    await browser.get('/sanctum/csrf-cookie')
    expect((await post('/login', { email: both.bob.email, password: 'password' })).status).toBe(204)
    expect((await browser.get('/api/user')).json.name).toBe('Bob')
    expect((await post('/api/orders')).status).toBe(200)
    expect((await post('/logout')).status).toBe(204)

    expect((await browser.get('/api/user')).json.name).toBe('Alice')
    expect([browser.jar.get(COOKIE), browser.jar.get('XSRF-TOKEN')]).toEqual([wire(RECORDED), XSRF])
  })

  test('log no one in by the remember cookie alone, without the login option', async () => {
    const { name, wire: value } = RECORDED.cookies.find((cookie) => cookie.name.startsWith('remember_'))
    const users = { find: () => ({ ...RECORDED.user }), findByEmail: () => null, updateRememberToken() {} }
    const ask = (login) => createService(place, { login }, { users }).user('', { cookie: `${name}=${value}` })
    expect((await ask(false)).reason).toBe('no_credentials')
    expect((await ask(true)).status).toBe(200)
  })
})

describe('the owner', () => {
  test('must still exist', async () => {
    service.rows.shift()
    expect((await service.user()).status).toBe(401)
  })

  test.each([[null], [''], [hmac('sha256', KEY, '')]])('may have no password, with the tie %j', async (tie) => {
    place.put(ID, serialize({ [LOGIN]: 1, password_hash_web: tie }))
    service.alice.password = null
    expect((await service.user()).status).toBe(200)
  })

  test('is refused if the session is tied to a password that the provider leaves out', async () => {
    service.alice.password = undefined
    expect((await service.user()).status).toBe(401)
  })

  test('is read for the named guard alone, with the tie of that guard', async () => {
    const staff = createService(place, { guard: 'staff' })
    expect((await staff.user()).status).toBe(401)
    const attributes = { ...RECORDED.attributes, [LOGIN.replace('web', 'staff')]: 2 }
    place.put(ID, serialize(attributes))
    expect((await staff.user()).json.name).toBe('Bob')
    place.put(ID, serialize({ ...attributes, password_hash_staff: 'an older hash' }))
    expect((await staff.user()).status).toBe(401)
  })

  test("is read for the app's own guard class", async () => {
    const guardClass = 'App\\Auth\\Guard'
    place.put(ID, serialize({ [`login_web_${createHash('sha1').update(guardClass).digest('hex')}`]: 2 }))
    expect((await service.user()).status).toBe(401)
    expect((await createService(place, { guardClass }).user()).json.name).toBe('Bob')
  })

  test('to each of two guards counts on the routes for its own type', async () => {
    const owners = { admin: { find: (id) => ({ id, name: 'Admin' }) } }
    const guards = [...service.guards, ...createService(place, { guard: 'staff', ownerType: 'admin' }).guards]
    const both = createService(place, {}, { owners, guards })
    both.app.all('/admin', both.guard.auth({ owners: ['admin'] }), (c) => c.json(c.var.auth.user))
    const ask = (method) =>
      both.browser().send(method, '/admin', { headers: { cookie: `${COOKIE}=${sealCookie(ID)}` } })
    place.put(ID, serialize(RECORDED.attributes))
    expect((await ask('GET')).reason).toBe('owner_not_allowed')
    place.put(ID, serialize({ ...RECORDED.attributes, [LOGIN.replace('web', 'staff')]: 7 }))
    expect((await ask('GET')).json).toMatchObject({ name: 'Admin' })
    expect((await ask('POST')).status).toBe(419)
    expect((await both.user()).json.name).toBe('Alice')
  })

  test('of another type does not pass for the user with the same id', async () => {
    place.put(ID, serialize({ [LOGIN]: 1 }))
    const owners = { admin: { find: (id) => ({ id, name: 'Admin' }) } }
    const ask = (routes) => createService(place, { ownerType: 'admin' }, { owners, routes }).user()
    expect(await ask({})).toMatchObject({ status: 401, reason: 'owner_not_allowed' })
    expect((await ask({ user: { owners: ['admin'] } })).json.name).toBe('Admin')
  })
})

describe("Laravel's lifetime", () => {
  async function statusesAfter(minutes, options = {}) {
    const used = createService(place, {}, options)
    const statuses = []
    for (const idle of [minutes - 1, minutes + 1]) {
      place.put(ID, RECORDED.payload, START - idle * 60_000)
      statuses.push((await used.user()).status)
      await used.settled()
    }
    return statuses
  }

  test.each([15, 600])('is the SESSION_LIFETIME of %i that fromEnv read', async (minutes) => {
    expect(await statusesAfter(minutes, { session: fromEnv({ SESSION_LIFETIME: minutes }).session })).toEqual([
      200, 401,
    ])
    // A session that Laravel has ended is not revived for it.
    expect(place.get(ID).time).toBe(START - (minutes + 1) * 60_000)
  })

  test('is that variable in the process', async () => {
    vi.stubEnv('SESSION_LIFETIME', '15')
    onTestFinished(() => void vi.unstubAllEnvs())
    expect(await statusesAfter(15)).toEqual([200, 401])
  })

  test('follows a shorter session.idle, and no longer one', async () => {
    expect(await statusesAfter(15, { session: { idle: '15m' } })).toEqual([200, 401])
    expect(await statusesAfter(120, { session: { idle: '1d' } })).toEqual([200, 401])
  })
})

describe('activity', () => {
  async function secondsWrittenAfter(step, used = service) {
    used.clock.advance(step)
    expect((await used.user()).status).toBe(200)
    await used.settled()
    return (place.get(ID).time - START) / 1000
  }

  test('is written once it is a minute old', async () => {
    expect(await secondsWrittenAfter('59s')).toBe(0)
    expect(await secondsWrittenAfter('1s')).toBe(60)
    expect(await secondsWrittenAfter('59s')).toBe(60)
    expect(await secondsWrittenAfter('1s')).toBe(120)
  })

  test('is written sooner under a short lifetime, whose last second counts', async () => {
    const brief = createService(place, { idle: '1m' })
    expect(await secondsWrittenAfter('14s', brief)).toBe(0)
    expect(await secondsWrittenAfter('1s', brief)).toBe(15)
    expect(await secondsWrittenAfter('60s', brief)).toBe(75)
    brief.clock.advance('61s')
    expect((await brief.user()).status).toBe(401)
  })

  test('is not written for a refused request', async () => {
    service.clock.advance('5m')
    expect((await service.order({})).status).toBe(419)
    service.alice.password = 'changed'
    expect((await service.user()).status).toBe(401)
    await service.settled()
    expect(place.get(ID).time).toBe(START)
  })

  async function openTable() {
    const table = await sqlPlace('sqlite')
    onTestFinished(table.close)
    await table.put(ID, RECORDED.payload, START - 300_000)
    return table
  }

  test('that cannot be written is reported, and fails no request', async () => {
    const table = await openTable()
    table.database.db.exec('pragma query_only = on')
    const readOnly = createService(table)
    expect((await readOnly.user()).status).toBe(200)
    await readOnly.settled()
    expect(readOnly.errors.map(String)).toEqual([expect.stringMatching(/Laravel's sessions.*readonly/)])
  })
})

describe('a folder of sessions', () => {
  test('that is missing gives a 503 and a report, and logs no one out', async () => {
    place.remove('')
    expect(await service.user()).toMatchObject({ status: 503, reason: 'store_unavailable' })
    expect(String(service.errors[0])).toContain(place.option.folder)
  })

  test('that cannot be read is reported without the session id', async () => {
    place.remove(ID)
    symlinkSync(ID, join(place.option.folder, ID))
    expect((await service.user()).status).toBe(503)
    expect(inspect(service.errors, { depth: null })).toContain('ELOOP')
    expect(inspect(service.errors, { depth: null })).not.toContain(ID)
  })

  test('is read again while Laravel is rewriting the file', async () => {
    place.put(ID, '')
    setTimeout(() => place.put(ID, RECORDED.payload), 25)
    expect((await service.user()).status).toBe(200)
  })
})

describe('options', () => {
  const good = { key: KEY, cookieName: COOKIE, sessions: place.option }
  const SECRET = 'a-secret-of-the-wrong-length'

  test.each([
    ['key', { key: undefined }],
    ['key', { key: SECRET }],
    ['key', { key: KEY.slice('base64:'.length) }],
    ['key', { cipher: 'AES-128-CBC' }],
    ['previousKeys.1', { previousKeys: [KEY, SECRET] }],
    ['previousKeys', { previousKeys: { SECRET } }],
    ['cipher', { cipher: SECRET }],
    ['cookieName', { cookieName: undefined }],
    ['cookieName', { cookieName: 'a;b' }],
    ['idle', { idle: 120 }],
    ['idle', { idle: '0m' }],
    ['encrypt', { encrypt: 'false' }],
    ['guard', { guard: 'a.b' }],
    ['guardClass', { guardClass: '\\App\\Guard' }],
    ['sessions', { sessions: undefined }],
    ['sessions', { sessions: { folder: 'a', redis: {} } }],
    ['sessions.database', { sessions: { database: `postgres://${SECRET}` } }],
    ['sessions.table', { sessions: { database: { query() {} }, table: 'a b' } }],
    ['sessions.redis', { sessions: { redis: {}, prefix: '' } }],
    ['sessions.prefix', { sessions: { redis: { eval() {} } } }],
    ['sessions.folder', { sessions: { folder: '' } }],
    ['appKey', { appKey: KEY }],
  ])('a bad %s is named, and no key is quoted (%#)', (name, bad) => {
    const create = () => laravelSession({ ...good, ...bad })
    expect(create).toThrow(`laravelSession option "${name}"`)
    expect(create).not.toThrow(SECRET)
    expect(create).not.toThrow(KEY.slice(7, 20))
  })

  test('the guard shows no key when it is logged', () => {
    expect(inspect(laravelSession(good), { depth: null, showHidden: true })).not.toContain(KEY.slice(7, 20))
  })
})
