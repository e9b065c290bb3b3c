import { readFileSync } from 'node:fs'
import { inspect } from 'node:util'
import { BSON, MongoClient } from 'mongodb'
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { storeSuite } from 'sanctum-ts/testing'
import { beforeEach, expect, onTestFinished, test } from 'vitest'
import { openApp, times } from '../suites/setup.ts'
import { empty } from './support.ts'

const STORED = new URL('../../fixtures/released/mongodb-0.3.json', import.meta.url)

export function documentTests(mongo) {
  beforeEach(() => empty(mongo.db))
  const open = (options = {}) => openApp({ store: mongoStore(mongo.db), ...options })
  const tokens = () => mongo.db.collection('sanctum_tokens')

  async function passesSuite(db, checks, changes = {}) {
    const chosen = storeSuite(() =>
      empty(mongo.client.db(db.databaseName)).then(() => ({ ...mongoStore(db), ...changes })),
    )
    const some = chosen.filter(({ name }) => checks.test(name))
    expect(some.length).toBeGreaterThan(5)
    for (const { run } of some) await run()
  }

  test('what release 0.3 stored opens whole', async () => {
    const { secrets, collections } = BSON.EJSON.parse(readFileSync(STORED, 'utf8'))
    for (const [name, docs] of Object.entries(collections)) await mongo.db.collection(name).insertMany(docs)
    const { sanctum, browser, works, store, clock, errors } = open({ users: mongoUsers(mongo.db.collection('users')) })
    const [alice] = collections.users

    const auth = await sanctum.verifyToken(secrets.token)
    expect(auth.currentAccessToken()).toMatchObject({ name: 'ci', abilities: ['read'], extra: { team: 'blue' } })
    expect(auth.currentAccessToken().expiresAt).toEqual(new Date('2030-01-02T00:00:00Z'))
    expect([await works(secrets.disabled), await works(secrets.access)]).toEqual([false, true])
    expect(await works(await sanctum.refresh(secrets.refresh))).toBe(true)
    expect((await browser().get('/api/user', { cookie: secrets.cookie })).json.email).toBe(alice.email)
    expect((await sanctum.tickets('invite').redeem(secrets.ticket)).data).toEqual({ role: 'editor' })
    expect(await store.notes.get('a'.repeat(64), clock.now())).toBe('a note')
    expect((await store.throttles.hit('b'.repeat(64), 60_000, clock.now())).hits).toBe(2)
    expect((await sanctum.createToken(alice, 'next')).plainTextToken).toMatch(/^4\|/)
    expect(errors).toEqual([])
  })

  test('an object in the place of a key is no operator, and a RegExp no pattern', async () => {
    const { sanctum, store, alice, browser, clock } = open()
    await sanctum.createTokenPair(alice, 'phone')
    await sanctum.tickets('link').issue(alice)
    await browser().logIn()
    await store.notes.put('key', 'text', clock.now() + 1, clock.now())
    const [{ ownerType }] = await store.tokens.findByIds(['1'])
    for (const odd of [{ $ne: null }, { $gt: '' }, /./]) {
      const reads = [
        store.tokens.findByIds([odd]),
        store.tokens.findByHashes([odd]),
        store.tokens.list({ ownerType, ownerId: odd }),
        store.families.find(odd),
        store.sessions.findByIds([odd]),
        store.tickets.find(odd),
        store.notes.get(odd, clock.now()),
      ]
      const found = await Promise.all(reads.map((read) => read.catch(String)))
      expect(found.flat().filter(Boolean)).toEqual([])
      expect(await store.sessions.delete({ ownerType, ownerId: '1' }, odd)).toBe(false)
    }
  })

  test('a store that was never migrated is right, and lists the indexes that it lacks', async () => {
    const db = mongo.client.db('unmigrated')
    await passesSuite(db, /concurrent/, { async migrate() {} })
    const store = mongoStore(db)
    expect(await store.pendingMigrations()).toHaveLength(8)
    await store.migrate()
    expect(await store.pendingMigrations()).toEqual([])
  })

  test('no request reads a whole collection once it is migrated', async () => {
    const { sanctum, store, alice, browser, withToken } = open()
    await store.migrate()
    await mongo.db.command({ profile: 2 })
    const pair = await sanctum.createTokenPair(alice, 'phone')
    await withToken((await sanctum.refresh(pair.refreshToken)).plainTextToken.split('|')[1], '/api/tokens')
    await sanctum.tickets('link').redeem(await sanctum.tickets('link').issue(alice))
    await browser().logIn()
    await sanctum.revokeAll(alice)
    await mongo.db.command({ profile: 0 })
    const profile = mongo.db.collection('system.profile')
    const plans = await profile.distinct('planSummary')
    await profile.drop()
    expect([plans.length > 4, plans.includes('COLLSCAN')]).toEqual([true, false])
  })

  test('a collation of our collections merges no owners', async () => {
    const db = mongo.client.db('collated')
    for (const name of ['tokens', 'sessions', 'tickets'])
      await db.createCollection(`sanctum_${name}`, { collation: { locale: 'en', strength: 1 } })
    await mongoStore(db).migrate()
    await passesSuite(db, /owner|migrates/)
  })

  test('a client that hears of no write, and has its own ideas of numbers and ids, changes no answer', async () => {
    const odd = {
      writeConcern: { w: 0 },
      promoteValues: false,
      ignoreUndefined: true,
      pkFactory: { createPk: () => 'x' },
    }
    const client = new MongoClient(mongo.url, odd)
    onTestFinished(() => client.close())
    await passesSuite(client.db(), /concurrent|every field|counts them|migrates/)
  })

  test('a token with a damaged time is refused, and never pruned', async () => {
    const { sanctum, alice, works, clock } = open({ expiration: '1h' })
    const token = await sanctum.createToken(alice, 'ci')
    await tokens().updateOne({}, { $set: { expiresAt: '2099-01-01' } })
    expect(await works(token)).toBe(false)
    clock.advance('9d')
    await sanctum.pruneExpired({ hours: 0 })
    expect(await tokens().countDocuments()).toBe(1)
  })

  test('tokens that were restored without their counter keep their ids, and an error shows no hash', async () => {
    const { sanctum, alice, store } = open()
    await store.migrate()
    await times(3, () => sanctum.createToken(alice, 'old'))
    await mongo.db.collection('sanctum_counters').deleteMany({})
    expect((await sanctum.createToken(alice, 'new')).plainTextToken).toMatch(/^4\|/)
    const [{ id: _, ...twin }] = await store.tokens.findByIds(['4'])
    const shown = inspect(await store.tokens.insert(twin).catch((error) => error), { depth: 9 })
    expect([shown.includes('duplicate key'), shown.includes(twin.hash)]).toEqual([true, false])
  })

  test('an edit keeps the extra fields that it does not name, and reaches no other field', async () => {
    const { sanctum, alice, store } = open()
    await sanctum.createToken(alice, 'ci', ['*'], { extra: { team: 'blue', plan: 'free' } })
    const [{ hash, updatedAt }] = await store.tokens.findByIds(['1'])
    await store.tokens.update('1', hash, { updatedAt, extra: { plan: '$hash' } })
    await expect(store.tokens.update('1', hash, { updatedAt, extra: { 'team.x': 1 } })).rejects.toThrow('"team.x"')
    expect((await tokens().findOne()).extra).toEqual({ team: 'blue', plan: '$hash' })
  })

  test('pruning and revoking go on past one batch', async () => {
    const { sanctum, alice, clock } = open()
    await sanctum.createToken(alice, 'ci')
    const first = await tokens().findOne()
    const expiresAt = (n) => (n % 2 ? null : new Date(clock.now() - 1000))
    await tokens().insertMany(
      Array.from({ length: 2400 }, (_, n) => ({ ...first, _id: n + 2, hash: `h${n}`, expiresAt: expiresAt(n) })),
    )
    expect((await sanctum.pruneExpired({ hours: 0 })).tokens).toBe(1200)
    expect(await sanctum.tokens(alice).revokeAll({ except: 1 })).toBe(1200)
    expect(await tokens().distinct('_id')).toEqual([1])
  })
}
