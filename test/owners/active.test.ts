// Whoever is out stays out, on every path.
import { sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp, createPeople, HASH, PASSWORD } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'

/** Gives a function that tries a token, a session, a refresh, both logins and a channel. */
async function everyPath(users) {
  const broadcasting = { key: 'key', secret: 'secret' }
  const made = createApp({ users, broadcasting, routes: { broadcasting: true, mobileToken: { refresh: false } } })
  const { sanctum, browser, withToken } = made
  sanctum.channel('news', () => true)
  const spa = browser()
  await spa.logIn()
  const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'ci')
  let pair = await sanctum.createTokenPair({ id: 1 }, 'phone')
  const fields = { email: 'alice@example.test', password: PASSWORD, device_name: 'phone' }
  const channel = { socket_id: '1.1', channel_name: 'private-news' }
  const tryAll = async () => {
    pair = await sanctum.refresh(pair.refreshToken)
    const answers = [
      await withToken(plainTextToken),
      await spa.get('/api/user'),
      await browser().logIn(),
      await browser().post('/api/sanctum/token', fields),
      await withToken(plainTextToken, '/api/broadcasting/auth', 'POST', channel),
    ]
    return [
      ...answers.map(({ status }) => status),
      pair !== null,
      (await sanctum.attempt(fields.email, PASSWORD)) !== null,
    ]
  }
  return { ...made, tryAll }
}

const IN = [200, 200, 204, 200, 200, true, true]
const OUT = [401, 401, 422, 422, 401, false, false]

describe('a user who is blocked gets in nowhere', () => {
  let isBlocked
  class Base {
    user = createPeople().alice
    find() {
      return this.user
    }
    findMany() {
      return [this.user]
    }
    findByEmail() {
      return this.user
    }
  }
  class Blocking extends Base {
    find() {
      return isBlocked ? null : super.find()
    }
  }
  async function table() {
    const database = await openDatabase('sqlite')
    onTestFinished(() => database.close())
    database.db.exec(`create table users (id integer primary key, email text, password text);
      insert into users values (1, 'alice@example.test', '${HASH}')`)
    return sqlUsers(database.db)
  }

  test.each([
    ['isActive', () => ({ ...createPeople().users, isActive: () => !isBlocked })],
    ['an isActive that gives a promise', () => Object.assign(new Base(), { isActive: async () => !isBlocked })],
    ['find alone', ({ users } = createPeople()) => ({ ...users, find: (id) => (isBlocked ? null : users.find(id)) })],
    ["a subclass's find", () => new Blocking()],
    [
      'a find on top of sqlUsers',
      () => table().then((base) => ({ ...base, find: (id) => (isBlocked ? null : base.find(id)) })),
    ],
  ])('by %s', async (_, makeUsers) => {
    isBlocked = false
    const { tryAll } = await everyPath(await makeUsers())
    expect(await tryAll()).toEqual(IN)
    isBlocked = true
    expect(await tryAll()).toEqual(OUT)
  })
})

test('only true from isActive lets an owner in, and the developer hears of anything like it', async () => {
  const { sanctum, alice, errors } = createApp({ users: { ...createPeople().users, isActive: () => 'no' } })
  expect(await sanctum.verifyToken((await sanctum.createToken(alice, 'ci')).plainTextToken)).toBeNull()
  expect(errors).toMatchObject([{ message: expect.stringContaining('isActive') }])
})

test("rows under an older name of the users' type work, are listed and are revoked", async () => {
  const before = createApp()
  const { store, alice } = before
  const old = await before.sanctum.createToken(alice, 'old')
  const spa = before.browser()
  await spa.logIn()

  const { sanctum, browser } = createApp({ store, userType: ['user', 'App\\Models\\User'] })
  await sanctum.createToken(alice, 'new')
  const cookie = `sanctum_session=${spa.jar.get('sanctum_session')}`
  expect((await browser().get('/api/user', { cookie })).status).toBe(200)
  expect((await sanctum.verifyToken(old.plainTextToken)).ownerType).toBe('user')
  expect((await store.tokens.findByIds(['2']))[0].ownerType).toBe('user')
  expect((await sanctum.tokens(alice).list()).map(({ name }) => name)).toEqual(['old', 'new'])
  expect((await sanctum.tokens(alice).update('1', { name: 'renamed' })).name).toBe('renamed')
  expect(await sanctum.revokeAll(alice)).toEqual({ tokens: 2, sessions: 1 })
})
