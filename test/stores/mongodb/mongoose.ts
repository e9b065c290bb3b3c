import { inspect } from 'node:util'
import { Mongoose } from 'mongoose'
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { beforeEach, expect, onTestFinished, test } from 'vitest'
import { HASH, PASSWORD } from '../../support/app.ts'
import { openApp } from '../suites/setup.ts'
import { empty } from './support.ts'

const EMAIL = 'alice@example.test'

export function mongooseTests(mongo) {
  beforeEach(() => empty(mongo.db))

  /** As in an app, nothing waits for the connection. */
  function open(fields = {}, { settings = {}, plugin = () => {}, users = {}, ...options } = {}) {
    const mongoose = new Mongoose({ autoIndex: false, autoCreate: false, ...settings })
    const schema = new mongoose.Schema({ email: String, password: { type: String, select: false }, ...fields })
    const User = mongoose.model('User', schema.plugin(plugin))
    const app = openApp({ store: mongoStore(mongoose.connection), users: mongoUsers(User, users), ...options })
    const connecting = mongoose.connect(mongo.url)
    onTestFinished(() => connecting.then(() => app.sanctum.close()).then(() => mongoose.disconnect()))
    return { ...app, User, mongoose }
  }
  const add = async (fields = {}) =>
    (await mongo.db.collection('users').insertOne({ email: EMAIL, password: HASH, ...fields })).insertedId

  test('a user logs in and gets a token, though the password is not selected, and no copy shows a secret', async () => {
    const id = await add({ email: 'Alice@Example.test', resetToken: 'for her eyes' })
    const { sanctum, browser, withToken, User, errors } = open(
      { resetToken: String },
      { settings: { sanitizeFilter: true, strictQuery: true } },
    )
    const spa = browser()
    expect((await spa.logIn()).status).toBe(204)
    const token = (await spa.post('/api/tokens/create', { token_name: 'ci' })).json.token
    expect((await withToken(token)).json).toEqual({ _id: String(id), email: 'Alice@Example.test' })

    const { user } = await sanctum.verifyToken(token)
    expect([user instanceof User, user.password]).toEqual([true, HASH])
    for (const shown of [JSON.stringify(user), inspect(user), inspect(user.toObject())])
      expect([shown.includes('Alice'), shown.includes(HASH), shown.includes('her eyes')]).toEqual([true, false, false])

    await user.set({ resetToken: 'another' }).save()
    expect(await mongo.db.collection('users').findOne()).toMatchObject({ password: HASH, resetToken: 'another' })
    expect(errors).toEqual([])
  })

  test('`visible` picks what a document shows, also where it is not selected', async () => {
    const _id = await add({ name: 'Alice', plan: 'gold' })
    const fields = { email: { type: String, select: false }, name: String, plan: String }
    const { sanctum, withToken } = open(fields, { users: { visible: ['email', 'name'] } })
    const { plainTextToken } = await sanctum.createToken({ _id }, 'ci')
    expect((await withToken(plainTextToken)).json).toEqual({ email: EMAIL, name: 'Alice' })
  })

  test('`isActive` and a second factor see fields that are not selected, unless a hook leaves them out', async () => {
    const _id = await add({ seed: 'for her phone', photo: 'large' })
    const unselected = (type) => ({ type, select: false })
    const fields = { seed: unselected(String), banned: unselected(Boolean), photo: unselected(String) }
    const plugin = (schema) =>
      schema.pre('find', function () {
        this.select('-photo')
      })
    const secondFactor = { isRequired: (user) => Boolean(user.seed), verify: () => false }
    const { sanctum, browser } = open(fields, { plugin, secondFactor, users: { isActive: (user) => !user.banned } })
    expect.soft((await browser().logIn()).json).toEqual({ two_factor: true })

    const { plainTextToken } = await sanctum.createToken({ _id }, 'ci')
    const { user } = await sanctum.verifyToken(plainTextToken)
    expect(JSON.stringify(user) + inspect(user)).not.toContain('her phone')
    expect(user.photo).toBeUndefined()
    await mongo.db.collection('users').updateOne({ _id }, { $set: { banned: true } })
    expect(await sanctum.verifyToken(plainTextToken)).toBeFalsy()
  })

  test('a login field that the schema lacks is refused by name, where Mongoose would drop it', async () => {
    const mongoose = new Mongoose({ strictQuery: true, autoIndex: false, autoCreate: false })
    const User = mongoose.model('User', new mongoose.Schema({ name: String, password: String }))
    await expect(mongoUsers(User).findByEmail(EMAIL, EMAIL)).rejects.toThrow('has no field email')
    expect(() => mongoUsers(User, { loginField: 'username' })).toThrow('"loginField" names no field')
    expect(() => mongoUsers(User, { softDeletes: true })).toThrow('finds no field such as deletedAt')
    expect(() => mongoUsers(User.collection)).toThrow('must be a Mongoose model')
    expect(() => mongoStore(mongoose)).toThrow('mongoose.connection')
    await expect(mongoStore(mongoose.connection).migrate()).rejects.toThrow('Call mongoose.connect()')
  })

  test('a malformed id is an unknown one, and its neighbours are found', async () => {
    const id = String(await add())
    const users = mongoUsers(open().User)
    const found = await users.findMany(['1', '', 'twelve chars', id.toUpperCase(), { $ne: null }, id])
    expect(found.map((user) => user.id)).toEqual([id])
  })

  test("a new password goes round the model's setters and hooks, also for a user who had none", async () => {
    const _id = await add()
    await mongo.db.collection('users').updateOne({ _id }, { $unset: { password: 1 } })
    const plugin = (schema) =>
      schema.pre('updateOne', function () {
        this.set('password', 'hashed twice')
      })
    const { sanctum, browser } = open({ password: { type: String, set: () => 'hashed twice' } }, { plugin })
    await sanctum.resetPassword({ _id }, 'first')
    await sanctum.resetPassword({ _id }, PASSWORD)
    expect((await browser().logIn()).status).toBe(204)
  })

  test("the model's hooks, and a mark of deletion that is not selected, keep a user out", async () => {
    const ids = [await add(), await add({ blocked: true }), await add({ deletedAt: new Date() })].map(String)
    const plugin = (schema) =>
      schema.pre('find', function () {
        this.where({ blocked: { $ne: true } })
      })
    const { User } = open({ blocked: Boolean, deletedAt: { type: Date, select: false } }, { plugin })
    expect((await mongoUsers(User).findMany(ids)).map((user) => user.id)).toEqual([ids[0]])
  })

  test.each([
    ['Number', 7],
    ['String', 'Seven'],
    ['UUID', '0b0e7a0c-52c1-4f0a-9d4e-3f6f1c2a7b11'],
  ])('an _id may be a %s', async (type, _id) => {
    const { sanctum, User, browser } = open({ _id: type })
    const user = await User.create({ _id, email: EMAIL })
    await sanctum.resetPassword(user, PASSWORD)
    expect((await browser().logIn()).status).toBe(204)
    const { plainTextToken } = await sanctum.createToken(user, 'ci')
    expect((await sanctum.verifyToken(plainTextToken)).ownerId).toBe(String(_id))
  })
}
