// A login that overlaps a password reset or revokeAll. The user is one object for all requests, as an ORM may have it.
import { memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { createApp, HASH, PASSWORD } from '../support/app.ts'

const EMAIL = 'alice@example.test'
const NEW_HASH = await createApp().sanctum.hashPassword('new password')

class User {
  id = 1
  email = EMAIL
  password = HASH
}

function setUp(store = memoryStore()) {
  const user = new User()
  const users = { find: () => user, findByEmail: () => user }
  return { ...createApp({ store, users, routes: { refresh: true } }), user, users }
}

/** Runs `interrupt` once, just before the named function does its work. */
function before(holder, name, interrupt) {
  const original = holder[name]
  holder[name] = async (...args) => {
    holder[name] = original
    await interrupt()
    return original(...args)
  }
}

const LOGINS = {
  session: ({ browser }) => browser().logIn(),
  token: ({ browser }) =>
    browser().post('/api/sanctum/token', { email: EMAIL, password: PASSWORD, device_name: 'phone' }),
}
const MOMENTS = {
  'the user is looked up': ({ users }) => [users, 'findByEmail'],
  'the password has been checked': ({ users }) => [users, 'find'],
  'the credential is stored': ({ store }, kind) => [store[`${kind}s`], 'insert'],
}
const OWNER = { ownerType: 'App\\Models\\User', ownerId: '1' }

describe.each(Object.keys(LOGINS).flatMap((kind) => Object.keys(MOMENTS).map((moment) => [kind, moment])))(
  'a %s login leaves nothing alive when, as %s,',
  (kind, moment) => {
    async function expectNothing(made, interrupt) {
      before(...MOMENTS[moment](made, kind), interrupt)
      const { status, cookies } = await LOGINS[kind](made)
      expect([status, cookies, await made.store[`${kind}s`].list(OWNER)]).toEqual([422, [], []])
    }

    test('the password is reset', async () => {
      const made = setUp()
      await expectNothing(made, () => Object.assign(made.user, { password: NEW_HASH }))
    })

    test.each([true, false])('revokeAll runs, on a store with notes: %s', async (hasNotes) => {
      const made = setUp({ ...memoryStore(), ...(!hasNotes && { notes: undefined }) })
      await expectNothing(made, () => made.sanctum.revokeAll(made.user))
      expect((await LOGINS[kind](made)).status).toBeLessThan(300)
    })
  },
)

test('a user who is blocked just after the password check gets the usual refusal, and no error', async () => {
  const made = setUp()
  let reads = 0
  made.users.find = () => (++reads === 1 ? made.user : null)
  const { status, json } = await LOGINS.session(made)
  expect([status, json?.reason, await made.store.sessions.list(OWNER)]).toEqual([422, 'bad_credentials', []])
})

test('a revokeAll in another process ends a login that is under way', async () => {
  const made = setUp()
  before(made.store.tokens, 'insert', () => setUp(made.store).sanctum.revokeAll(made.user))
  expect([(await LOGINS.token(made)).status, await made.store.tokens.list(OWNER)]).toEqual([422, []])
})

test.each(['guard', 'sanctum'])(
  "the app's own login after %s.attempt gets no session once the password that it checked has changed",
  async (by) => {
    const { app, guard, sanctum, user, browser } = setUp()
    app.get('/own', async (c) => {
      const proven = await (by === 'guard' ? guard.attempt(c, EMAIL, PASSWORD) : sanctum.attempt(EMAIL, PASSWORD))
      user.password = NEW_HASH
      // The owner logs in with the new password meanwhile, through the same object.
      await browser().logIn(EMAIL, { password: 'new password' })
      return (await guard.login(c, proven)) && c.text('in')
    })
    const thief = browser()
    expect([(await thief.get('/own')).reason, (await thief.get('/api/user')).status]).toEqual(['bad_credentials', 401])
  },
)

test('a change of password keeps the session that made it, where attempt gives the object in auth.user', async () => {
  const { app, guard, browser } = setUp()
  app.post('/password', guard.auth(), async (c) => {
    await guard.attempt(c, EMAIL, PASSWORD)
    c.var.auth.user.password = NEW_HASH
    return (await guard.login(c, c.var.auth.user)) && c.text('changed')
  })
  const spa = browser()
  await spa.logIn()
  await spa.post('/password')
  expect((await spa.get('/api/user')).status).toBe(200)
})
