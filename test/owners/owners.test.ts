import { inspect } from 'node:util'
import { describe, expect, test } from 'vitest'
import { createApp, HASH } from '../support/app.ts'

describe('several kinds of owner', () => {
  function setUp() {
    const admin = { id: 1, name: 'Root' }
    const made = createApp({ userType: 'user', owners: { admin: { find: (id) => (id === '1' ? admin : null) } } })
    const { app, guard } = made
    app.get('/admin', guard.auth({ owners: ['admin'] }), guard.abilities('x'), (c) => c.json(c.var.auth.user))
    app.get('/admin/login', (c) => guard.login(c, admin, { ownerType: 'admin' }).then(() => c.body(null, 204)))
    return { ...made, admin }
  }

  test("an admin's session or token is refused on a route for users, and the other way round", async () => {
    const { sanctum, admin, alice, browser, withToken } = setUp()
    const spa = browser()
    await spa.get('/admin/login')
    expect((await spa.get('/admin')).json.name).toBe('Root')
    expect(await spa.get('/api/user')).toMatchObject({ status: 401, reason: 'owner_not_allowed' })

    const admins = (await sanctum.owner('admin').createToken(admin, 'ci')).plainTextToken
    expect((await withToken(admins)).reason).toBe('owner_not_allowed')
    expect(await sanctum.verifyToken(admins)).toBeNull()
    expect((await withToken((await sanctum.createToken(alice, 'ci')).plainTextToken, '/admin')).reason).toBe(
      'owner_not_allowed',
    )
  })

  test('an owner that came out of auth.user keeps its type', async () => {
    const { sanctum, admin, alice } = setUp()
    await sanctum.createToken(alice, "alice's")
    const { plainTextToken } = await sanctum.owner('admin').createToken(admin, "admin's")
    const { user } = await sanctum.verifyToken(plainTextToken, { owners: ['admin'] })
    expect(await sanctum.tokens(user).list()).toMatchObject([{ name: "admin's", ownerType: 'admin' }])
  })

  test("a user's login stays a user's where an ORM gives one object for both types", async () => {
    const entity = Object.assign(new (class Entity {})(), { id: 1, password: HASH })
    const provider = { find: () => entity, findByEmail: () => entity }
    const { sanctum, browser } = createApp({ users: provider, owners: { admin: provider } })
    await sanctum.verifyToken((await sanctum.owner('admin').createToken(entity, 'ci')).plainTextToken, {
      owners: ['admin'],
    })
    const { text } = await browser().post('/api/sanctum/token', {
      email: 'a@b',
      password: 'password',
      device_name: 'phone',
    })
    expect((await sanctum.verifyToken(text))?.ownerType).toBe('App\\Models\\User')
  })

  test('an unknown type throws where it is named', () => {
    const { sanctum, guard } = setUp()
    expect(() => guard.auth({ owners: ['amdin'] })).toThrow('"amdin" is unknown')
    expect(() => sanctum.owner('amdin')).toThrow('"amdin" is unknown')
  })
})

describe('hidden fields', () => {
  const secrets = { password: HASH, remember_token: 'remembered', pin: 'pin-1234' }
  class Model {
    id = 1
    dataValues = { name: 'Alice', ...secrets }
    #own = 'private'
    own() {
      return this.#own
    }
  }

  async function authAs(user, provider = {}) {
    const made = createApp({ users: { find: () => user, findByEmail() {}, hidden: ['pin'], ...provider } })
    const { plainTextToken } = await made.sanctum.createToken(user, 'ci')
    return {
      auth: await made.sanctum.verifyToken(plainTextToken),
      answer: await made.withToken(plainTextToken),
      plainTextToken,
    }
  }

  test.each([
    ['a plain row', Object.freeze({ id: 1n, name: 'Alice', ...secrets })],
    ["an ORM's model", new Model()],
  ])('%s shows no secret in /api/user, JSON or a log line', async (_, user) => {
    const { auth, answer, plainTextToken } = await authAs(user)
    for (const shown of [answer.text, JSON.stringify(auth), inspect(auth, { depth: 9 })]) {
      expect(shown).toContain('Alice')
      for (const secret of [...Object.values(secrets), plainTextToken.slice(2)]) expect(shown).not.toContain(secret)
    }
  })

  test("an entity's own hidden fields stay out of its JSON", async () => {
    const { auth } = await authAs(Object.assign(new (class Entity {})(), { id: 1, ...secrets }))
    expect([JSON.stringify(auth.user), auth.user.password]).toEqual(['{"id":1}', HASH])
  })

  test('the app can still read them, and its own row is left as it was', async () => {
    const row = { uid: 'u1', digest: HASH }
    const { auth } = await authAs(row, { idField: 'uid', passwordField: 'digest' })
    expect([auth.user.digest, JSON.stringify(auth.user)]).toEqual([HASH, '{"uid":"u1"}'])
    expect(Object.keys(row)).toEqual(['uid', 'digest'])
    expect((await authAs(new Model())).auth.user.own()).toBe('private')
  })

  test.each([[[]], [[{ id: 1 }]], [true], [{ rows: [] }]])('a provider that gives %j lets no one in', async (found) => {
    const { sanctum, alice } = createApp({ users: { find: () => found, findByEmail() {} } })
    await expect(sanctum.verifyToken((await sanctum.createToken(alice, 'ci')).plainTextToken)).rejects.toThrow('"id"')
  })
})
