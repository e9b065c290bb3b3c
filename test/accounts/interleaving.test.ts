// Between each two statements of each flow, a second instance resets the password, revokes all, or bans the user.
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { HASH } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'
import { startMongo } from '../support/servers.ts'
import { below, reaches } from '../support/tier.ts'
import { ALICE, createShop, secondFactor } from './shop.ts'

const PHONE = { ...ALICE, device_name: 'phone' }
const [USER, STAFF] = [{ id: 1 }, { id: 2 }]
const ticket = (purpose) => (shop) => shop.sanctum.tickets(purpose).issue(USER)
const post =
  (path, body = {}) =>
  (spa) =>
    spa.post(path, body)
const withCode = (first) => async (spa) => (await first(spa)) && spa.post('/two-factor-challenge', { code: '700' })

/** `from` logs the browser in first. `prepare` gives a second argument to `run`. */
const FLOWS = {
  'POST /login': { run: post('/login', ALICE) },
  'the mobile route': { run: post('/api/sanctum/token', PHONE) },
  'the token route': { from: USER, run: post('/api/tokens/create', { token_name: 'ci' }) },
  'POST /login and its challenge': { totp: 1, run: withCode(post('/login', ALICE)) },
  'the mobile route with a code': { totp: 1, run: post('/api/sanctum/token', { ...PHONE, code: '700' }) },
  'attempt and login': { run: post('/signIn', ALICE) },
  'attempt, revokeAll and login': { run: post('/signInAlone', ALICE) },
  'attempt, a code and createToken': { totp: 1, run: post('/phone', { ...ALICE, code: '700' }) },
  'login alone': { run: post('/oauth', USER) },
  'login alone and its challenge': { totp: 1, run: withCode(post('/oauth', USER)) },
  'createToken for auth.user': { from: USER, run: post('/mint') },
  'a ticket for auth.user': { from: USER, run: post('/invite') },
  'login of auth.user': { from: USER, run: post('/again') },
  'revokeAll and login of auth.user': { from: USER, run: post('/endOthers') },
  confirmPassword: { from: USER, run: post('/confirm', ALICE) },
  changePassword: { from: USER, run: post('/change', { password: 'chosen' }) },
  'a magic link': { prepare: ticket('link'), run: (spa, ticket) => spa.post('/link', { ticket }) },
  'a reset and login': {
    prepare: ticket('reset'),
    run: (spa, ticket) => spa.post('/reset', { ticket, password: 'chosen' }),
  },
  'impersonating the user': { from: STAFF, run: post('/impersonate', USER) },
  'impersonating as the user': { from: USER, run: post('/impersonate', STAFF) },
}

const isActive = (user) => !user.banned

/** `over` gives a store and a provider that wait for `before` ahead of each statement. */
async function openPostgres() {
  const database = await openDatabase('postgres')
  await database.reset()
  await database.query(
    'create table users (id bigint primary key, email text, password text, totp int, banned boolean)',
  )
  await sqlStore(database.db).migrate()
  const tables = 'users personal_access_tokens sanctum_sessions sanctum_tickets sanctum_notes sanctum_throttles'
  return {
    over(before?) {
      const query = (statement) => Promise.resolve(before()).then(() => database.db.query(statement))
      const db = before ? { query, connect() {} } : database.db
      return { store: sqlStore(db), users: sqlUsers(db, { isActive }) }
    },
    refill: (totp) =>
      database.db.query(`${tables.replace(/\w+/g, 'delete from $&;')}
        insert into users values (1, '${ALICE.email}', '${HASH}', ${totp}, false), (2, 'staff@example.test', '${HASH}', 0, false)`),
    ban: (banned) => database.query('update users set banned = ? where id = 1', [banned]),
    password: async () => (await database.query('select password from users where id = 1'))[0].password,
    close: database.close,
  }
}

async function openMongo() {
  const server = await startMongo()
  const client = new (await import('mongodb')).MongoClient(server.url)
  const db = client.db()
  const users = db.collection('users')
  const emptied = 'users sanctum_tokens sanctum_sessions sanctum_tickets sanctum_notes sanctum_throttles'.split(' ')
  return {
    over(before = () => {}) {
      function collection(name) {
        const real = db.collection(name)
        const late = (send) => Promise.resolve(before()).then(send)
        const reads = ['find', 'aggregate'].map((method) => [
          method,
          (...args) => ({ toArray: () => late(() => real[method](...args).toArray()) }),
        ])
        const writes = ['insertOne', 'updateOne', 'updateMany', 'deleteMany', 'findOneAndUpdate'].map((method) => [
          method,
          (...args) => late(() => real[method](...args)),
        ])
        return Object.fromEntries([...reads, ...writes])
      }
      return { store: mongoStore({ collection }), users: mongoUsers(collection('users'), { idField: 'id', isActive }) }
    },
    async refill(totp) {
      await Promise.all(emptied.map((name) => db.collection(name).deleteMany({})))
      await users.insertMany([
        { ...USER, email: ALICE.email, password: HASH, totp },
        { ...STAFF, email: 'staff@example.test', password: HASH },
      ])
    },
    ban: (banned) => users.updateOne(USER, { $set: { banned } }),
    password: async () => (await users.findOne(USER)).password,
    close: () => client.close().then(server.stop),
  }
}

describe.skipIf(below('ci') || lacks('postgres'))('on PostgreSQL', () => interleavingTests(openPostgres))
describe.skipIf(below('all') || lacks('mongodb'))('on MongoDB', () => interleavingTests(openMongo))

function interleavingTests(open) {
  let database
  let shop
  let other
  let beforeStatement

  beforeAll(async () => {
    database = await open()
    const options = { secondFactor, scope: () => 'app' }
    shop = createShop({ ...database.over(() => beforeStatement?.()), ...options, trackLastUsed: false })
    other = createShop({ ...database.over(), ...options }).sanctum
  })
  afterAll(() => database.close())

  const ban = (banned) => database.ban(banned)
  const DISTURBANCES = {
    reset: () => other.resetPassword(USER, 'the owners'),
    revokeAll: () => other.revokeAll(USER),
    ban: () => ban(true).then(() => other.revokeAll(USER)),
  }

  /** Gives what is left once `disturb` has run before statement number `at`, or nothing if the flow has fewer. */
  async function play({ from, totp = 0, prepare, run }, disturb, at) {
    await database.refill(totp)
    const spa = await shop.guest()
    if (from) await spa.post('/oauth', from)
    const prepared = await prepare?.(shop)

    let [count, disturbed] = [0, undefined]
    beforeStatement = () => {
      if (++count >= at) disturbed ??= disturb()
      return disturbed
    }
    const answer = await run(spa, prepared).finally(() => {
      beforeStatement = undefined
    })
    // What a ban only holds back would come alive again now.
    await ban(false)
    const { token = answer.text, ticket } = answer.json ?? {}
    const password = await database.password()
    const user = await spa.get('/api/user')
    const isStaffAlone = from === STAFF && user.json.id === STAFF.id
    const alive = {
      session: user.status === 200 && !isStaffAlone,
      token: (await other.verifyToken(token)) !== null,
      ticket: (await other.tickets('link').peek(ticket)) !== null,
    }
    return { disturbed, answer, password, alive: Object.keys(alive).filter((kind) => alive[kind]) }
  }

  describe.each(Object.keys(FLOWS))('%s', (name) => {
    test.each(reaches('all') ? Object.keys(DISTURBANCES) : ['revokeAll'])(
      'leaves nothing alive after a %s',
      async (kind) => {
        for (let at = 2; ; at++) {
          const { disturbed, answer, password, alive } = await play(FLOWS[name], DISTURBANCES[kind], at)
          if (!disturbed) {
            expect([answer.status < 300, alive.length > 0, at > 2]).toEqual([true, true, true])
            return
          }
          expect([alive, answer.status < 500], `before statement ${at}`).toEqual([[], true])
          if (kind === 'reset') expect(await other.verifyPassword('the owners', password), `at ${at}`).toBe(true)
          else if (name === 'changePassword' && answer.status !== 200) expect(password, `at ${at}`).toBe(HASH)
        }
      },
    )
  })
}
