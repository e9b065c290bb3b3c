// A primary, and a secondary that has stopped following it.
import { MongoClient } from 'mongodb'
import { Mongoose } from 'mongoose'
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { eventually, lacks } from '../../support/programs.ts'
import { startMongo } from '../../support/servers.ts'
import { openApp } from '../suites/setup.ts'

describe.skipIf(lacks('mongodb'))('a replica set', () => {
  let servers
  let url

  beforeAll(async () => {
    servers = await Promise.all([0, 1].map(() => startMongo(['--replSet=set'])))
    const [first, second] = servers.map(({ port }) => `127.0.0.1:${port}`)
    const admin = new MongoClient(servers[0].url, { directConnection: true })
    const members = [
      { _id: 0, host: first },
      { _id: 1, host: second, priority: 0, votes: 0 },
    ]
    await admin.db('admin').command({ replSetInitiate: { _id: 'set', members } })
    await eventually(async () => {
      const status = await admin.db('admin').command({ replSetGetStatus: 1 })
      expect(status.members.map(({ stateStr }) => stateStr)).toEqual(['PRIMARY', 'SECONDARY'])
    })
    await admin.close()
    // A locked secondary applies no more writes, and still answers reads.
    const behind = new MongoClient(servers[1].url, { directConnection: true })
    await behind.db('admin').command({ fsync: 1, lock: true })
    await behind.close()
    url = `mongodb://${first},${second}/app?replicaSet=set&readPreference=secondary`
  }, 120_000)
  afterAll(() => Promise.all(servers.map((server) => server.stop())))

  async function openMongoose(name) {
    const mongoose = new Mongoose({ transactionAsyncLocalStorage: true, autoIndex: false, autoCreate: false })
    onTestFinished(() => mongoose.disconnect())
    await mongoose.connect(url, { dbName: name })
    const User = mongoose.model('User', new mongoose.Schema({ name: String }, { read: 'secondary' }))
    return { connection: mongoose.connection, User }
  }

  test.each(['the driver', 'Mongoose'])('%s reads from the primary, whatever the app prefers', async (kind) => {
    const { connection, User } = await openMongoose(kind.replace(' ', '_'))
    const [db, users] = kind === 'Mongoose' ? [connection, User] : [connection.db, connection.db.collection('users')]
    const { sanctum, works } = openApp({ store: mongoStore(db), users: mongoUsers(users), trackLastUsed: false })
    const token = await sanctum.createToken(await User.create({ name: 'Alice' }), 'ci')
    expect([await User.countDocuments(), await works(token)]).toEqual([0, true])
  })

  test("a request's transaction neither hides a revocation, nor takes one back", async () => {
    const { connection, User } = await openMongoose('transactions')
    const options = { store: mongoStore(connection), users: mongoUsers(User), trackLastUsed: false }
    const { sanctum, works } = openApp(options)
    const [alice, bob] = await User.create([{ name: 'Alice' }, { name: 'Bob' }])
    const [hers, his] = [await sanctum.createToken(alice, 'ci'), await sanctum.createToken(bob, 'ci')]
    let seen
    async function request() {
      await User.countDocuments().read('primary')
      await connection.db.collection('users').deleteOne({ _id: bob._id })
      seen = [await User.countDocuments().read('primary'), await works(his), await works(hers)]
      await sanctum.revokeAll(alice)
      throw new Error('rolled back')
    }
    await expect(connection.transaction(request, { readPreference: 'primary' })).rejects.toThrow('rolled back')
    expect([...seen, await works(hers)]).toEqual([2, false, true, false])
  })
})
