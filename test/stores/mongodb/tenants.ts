// Two tenants whose users and tokens have the same ids.
import { AsyncLocalStorage } from 'node:async_hooks'
import { Mongoose } from 'mongoose'
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { HASH } from '../../support/app.ts'
import { openApp, times } from '../suites/setup.ts'
import { empty } from './support.ts'

const NAMES = ['acme', 'birch']
const tenant = new AsyncLocalStorage()
const inEach = (work) => Promise.all(NAMES.map((name, at) => tenant.run(name, () => work(name, at))))

/** Each member is that of the running request's object. The first tenant's stands in at start-up. */
function picking(of) {
  const get = (_, name) => {
    const real = of(tenant.getStore() ?? NAMES[0])
    return typeof real[name] === 'function' ? real[name].bind(real) : real[name]
  }
  return new Proxy(of(NAMES[0]), { get })
}

export function tenantTests(mongo) {
  const mongoose = new Mongoose({ autoIndex: false, autoCreate: false })
  beforeAll(() => mongoose.connect(mongo.url))
  afterAll(() => mongoose.disconnect())
  const dbOf = (name = tenant.getStore()) => mongo.client.db(name)
  // biome-ignore lint/correctness/useHookAtTopLevel: this is Mongoose's method, and no hook of React.
  const connectionOf = (name) => mongoose.connection.useDb(name, { useCache: true })
  const schema = new mongoose.Schema({ _id: Number, name: String, email: String, password: String })
  const modelOf = (name) => connectionOf(name).models.User ?? connectionOf(name).model('User', schema)

  const HANDLES = {
    'proxies of the driver': () => [picking(dbOf), picking((name) => dbOf(name).collection('users'))],
    'proxies of Mongoose': () => [picking(connectionOf), picking(modelOf)],
    "the driver's objects with methods replaced": () => [
      Object.assign(dbOf('none'), { collection: (name) => dbOf().collection(name) }),
      Object.assign(dbOf('none').collection('users'), {
        find: (...args) =>
          dbOf()
            .collection('users')
            .find(...args),
      }),
    ],
  }

  describe.each(Object.keys(HANDLES))('%s', (kind) => {
    test.each([
      ['with scope', { scope: () => tenant.getStore() }],
      ['without scope', {}],
    ])('keep the tenants apart %s', async (_, options) => {
      const [db, users] = HANDLES[kind]()
      const app = openApp({ store: mongoStore(db), users: mongoUsers(users), storeTimeout: '50s', ...options })
      const own = await inEach(async (name) => {
        await empty(dbOf())
        await dbOf().collection('users').insertOne({ _id: 1, name, email: 'n@example.test', password: HASH })
        const spa = app.browser()
        await spa.logIn('n@example.test')
        const create = async () => (await app.sanctum.createToken({ _id: 1 }, 'ci')).plainTextToken
        return { tokens: [await create(), await create()], cookie: `sanctum_session=${spa.jar.get('sanctum_session')}` }
      })
      const present = ({ tokens, cookie }, at) => [
        app.withToken(tokens[at]),
        app.browser().get('/api/user', { cookie }),
      ]

      const rounds = await times(5, () =>
        inEach(async (_, at) => {
          const answers = await Promise.all([...present(own[at], at), ...present(own[1 - at], at)])
          return answers.map(({ status, json }) => json.name ?? status)
        }),
      )
      expect(rounds).toEqual(rounds.map(() => NAMES.map((name) => [name, name, 401, 401])))
      await app.sanctum.close()
      const used = () =>
        dbOf()
          .collection('sanctum_tokens')
          .distinct('_id', { lastUsedAt: { $ne: null } })
      expect([await inEach(used), app.errors]).toEqual([[[1], [2]], []])
    })
  })

  test("a model's hook that picks users by request is asked in each request", async () => {
    await empty(mongo.db)
    await mongo.db.collection('users').insertMany(NAMES.map((name, _id) => ({ _id, name })))
    const scoped = schema.clone().pre('find', function () {
      this.where({ name: tenant.getStore() ?? 'no one' })
    })
    const users = mongoUsers(mongoose.model('Scoped', scoped, 'users'))
    const { sanctum, works } = openApp({ store: mongoStore(mongoose.connection), users })
    const tokens = await inEach((_, _id) => sanctum.createToken({ _id }, 'ci'))
    expect(await inEach(() => Promise.all(tokens.map(works)))).toEqual([
      [true, false],
      [false, true],
    ])
  })

  test("requests share their reads on the driver's own objects", async () => {
    await empty(mongo.db)
    const people = mongo.db.collection('users')
    await people.insertMany(await times(20, (_id) => ({ _id })))
    const { sanctum, works } = openApp({ store: mongoStore(mongo.db), users: mongoUsers(people), trackLastUsed: false })
    const tokens = await times(20, (_id) => sanctum.createToken({ _id }, 'ci'))
    const read = []
    const listen = ({ command }) => read.push(command.find)
    mongo.client.on('commandStarted', listen)
    const verdicts = await Promise.all(tokens.map(works))
    mongo.client.off('commandStarted', listen)
    expect([verdicts.includes(false), read]).toEqual([false, ['sanctum_tokens', 'users']])
  })
}
