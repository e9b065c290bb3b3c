import { BSON, Long, ObjectId } from 'mongodb'
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { beforeEach, expect, onTestFinished, test } from 'vitest'
import { mongoTokensOf, mongoUsersOf } from '../../../src/stores/mongodb/source.ts'
import { HASH, PASSWORD } from '../../support/app.ts'
import { openApp } from '../suites/setup.ts'
import { empty } from './support.ts'

const EMAIL = 'alice@example.test'

export function usersTests(mongo) {
  let people
  beforeEach(async () => {
    await empty(mongo.db)
    people = mongo.db.collection('users')
  })
  const open = (options?) => openApp({ store: mongoStore(mongo.db), users: mongoUsers(people, options) })

  test.each([
    ['an ObjectId', new ObjectId()],
    ['a UUID', new BSON.UUID()],
    ['a string that looks like an ObjectId', String(new ObjectId())],
    ['a string that looks like a number', '7'],
    ['a number', 7],
    ['a Long above 2^53', Long.fromString('9007199254740993')],
  ])('an _id may be %s', async (_, _id) => {
    const { sanctum, browser, withToken, errors } = open({ passwordField: 'password' })
    // An empty collection cannot show us the driver's classes.
    await expect(sanctum.verifyToken((await sanctum.createToken({ _id }, 'early')).plainTextToken)).resolves.toBeNull()
    await people.insertOne({ _id, email: EMAIL })
    await sanctum.resetPassword({ _id }, PASSWORD)
    const spa = browser()
    expect((await spa.logIn()).status).toBe(204)
    const { token } = (await spa.post('/api/tokens/create', { token_name: 'ci' })).json
    expect(Object.keys((await withToken(token)).json)).toEqual(['_id', 'email'])
    expect(String((await sanctum.verifyToken(token)).user._id)).toBe(String(_id))
    expect(errors).toEqual([])
  })

  test('an id that is malformed, spelled otherwise, or shared by two users is unknown', async () => {
    const id = new ObjectId('abcdefabcdefabcdefabcdef')
    await people.insertMany([{ _id: id }, { _id: 1 }, { _id: 2 }, { _id: '2' }])
    const odd = ['', '\0', '01', '1.0', '9'.repeat(19), String(id).toUpperCase(), '2', { $ne: null }, /./]
    expect(await mongoUsers(people).findMany(odd)).toEqual([])
    expect(await mongoUsers(people).findMany([...odd, '1', String(id)])).toEqual([{ _id: 1 }, { _id: id }])
  })

  test('a login ignores case and not accents, and takes no text for a pattern', async () => {
    await people.insertMany(['Alice@Example.test', 'ZOË@example.test'].map((email) => ({ email, password: HASH })))
    const { sanctum, browser } = open()
    const found = async (name) => (await sanctum.attempt(name, PASSWORD))?.email
    expect([await found(EMAIL), await found('zoë@example.test')]).toEqual(['Alice@Example.test', 'ZOË@example.test'])
    for (const name of ['zoe@example.test', '.*', 'alice@example.tes.', '^alice', '(', '$email', '{"$ne":null}'])
      expect(await found(name), name).toBeUndefined()
    for (const email of [{ $ne: null }, { $regex: '.*' }, [EMAIL]])
      expect((await browser().logIn(email)).status).toBe(422)
  })

  test('people may log in by a field that holds a number, and another field may be the id', async () => {
    await people.insertOne({ uid: 'u1', phone: 5550100, pwHash: HASH })
    const { sanctum } = open({ idField: 'uid', loginField: 'phone' })
    await sanctum.resetPassword({ uid: 'u1' }, 'chosen')
    expect(await sanctum.attempt('5550100', 'chosen')).toMatchObject({ uid: 'u1' })
    expect(Object.keys(await people.findOne())).toEqual(['_id', 'uid', 'phone', 'pwHash'])
  })

  test('a collation of the collection merges neither ids nor hashes', async () => {
    const members = await mongo.db.createCollection('members', { collation: { locale: 'en', strength: 1 } })
    onTestFinished(() => members.drop())
    await members.insertOne({ _id: 'ann', password: 'Old' })
    const users = mongoUsers(members)
    expect(await users.find('ANN')).toBeUndefined()
    for (const old of ['old', null, { $ne: null }]) await users.updatePassword('ann', 'wrong', old)
    await users.updatePassword('ann', 'New', 'Old')
    expect(await members.findOne()).toEqual({ _id: 'ann', password: 'New' })
  })

  test('soft deletes, isActive, hidden and visible apply', async () => {
    const marks = [{ deletedAt: null }, { deletedAt: new Date() }, { isDeleted: true }, { gone: 1 }]
    await people.insertMany(marks.map((mark, _id) => ({ _id, name: 'n', note: 'x', ...mark })))
    const live = async (options?) =>
      (await mongoUsers(people, options).findMany(['0', '1', '2', '3'])).map((u) => u._id)
    expect([await live(), await live({ softDeletes: 'gone' })]).toEqual([
      [0, 3],
      [0, 1, 2],
    ])
    expect(await live({ softDeletes: false })).toHaveLength(4)

    async function shown(options) {
      const { sanctum, withToken } = open(options)
      return (await withToken((await sanctum.createToken({ _id: 3 }, 'ci')).plainTextToken)).json
    }
    expect(await shown({ hidden: ['note', 'gone'] })).toEqual({ _id: 3, name: 'n' })
    expect(await shown({ visible: ['name'], toJson: (data) => ({ data }) })).toEqual({ data: { name: 'n' } })
    expect(await shown({ isActive: (user) => !user.gone })).toMatchObject({ message: 'Unauthenticated.' })
  })

  test('a remember token is written only where the user has such a field', async () => {
    await people.insertMany([{ _id: 1, rememberToken: null }, { _id: 2 }])
    for (const id of ['1', '2']) await mongoUsers(people).updateRememberToken(id, 'kept')
    expect(await people.find().toArray()).toEqual([{ _id: 1, rememberToken: 'kept' }, { _id: 2 }])
  })

  test('a wrong handle, or a nested field, is refused by name', () => {
    expect(() => mongoStore(mongo.client)).toThrow('client.db()')
    expect(() => mongoUsers(mongo.db)).toThrow('db.collection(name)')
    for (const loginField of ['local.email', '$where'])
      expect(() => mongoUsers(people, { loginField })).toThrow('at the top of a document')
  })

  test('doctor hears of owner types, some users and the indexes that logins lack', async () => {
    await people.insertMany([{ _id: 1 }, { _id: 2 }])
    const { sanctum, store } = open()
    await sanctum.createToken({ _id: 1 }, 'ci')
    expect(await mongoTokensOf(store).ownerTypesInUse()).toEqual([{ type: 'App\\Models\\User', tokens: 1 }])
    const source = mongoUsersOf(mongoUsers(people))
    expect(await source.someIds()).toEqual(['1', '2'])
    const missing = await source.missingLoginIndexes()
    expect(missing.map(({ kind }) => kind)).toEqual(['plain', 'any_case'])
    onTestFinished(() => people.drop())
    for (const { create } of missing)
      await people.createIndex(...JSON.parse(`[${/createIndex\((.*)\)/.exec(create)[1]}]`))
    expect(await source.missingLoginIndexes()).toEqual([])
  })
}
