// The command in an app on MongoDB.
import { MongoClient } from 'mongodb'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { startMongo } from '../support/servers.ts'
import { below } from '../support/tier.ts'
import { createUserProject } from './follow.ts'
import { createProject } from './project.ts'
import { ANN, adopt, HASH, tsconfig } from './stack.ts'

describe.skipIf(below('all') || lacks('mongodb'))('on MongoDB', { timeout: 300_000 }, () => {
  let server, client, db, id
  beforeAll(async () => {
    server = await startMongo()
    client = new MongoClient(server.url)
    db = client.db()
  }, 120_000)
  afterAll(() => client?.close().then(server.stop))
  beforeEach(async () => {
    await db.dropDatabase()
    const ann = { fullName: 'Ann', emailAddress: ANN.email, hash: HASH, role: 'admin' }
    id = String((await db.collection('users').insertOne(ann)).insertedId)
    await db.collection('users').createIndex({ emailAddress: 1 }, { unique: true })
  })

  test('an app with Express and Mongoose gets a token, a login and a clean doctor', async ({ onTestFinished }) => {
    const project = createUserProject(onTestFinished, {
      packages: ['express', 'mongoose', 'tsx', '@types/express', '@types/node'],
      files: { '.env': `MONGODB_URL=${server.url}`, 'tsconfig.json': tsconfig(), 'src/.keep': '' },
    })
    const storedHash = async () => (await db.collection('users').findOne()).hash
    await adopt(project, { _id: id, fullName: 'Ann', emailAddress: ANN.email }, { storedHash })
  })

  test('with the driver alone, and the name of the database in a variable of its own', async () => {
    const host = `MONGO_URI=${server.url.replace(/app$/, '')}`
    const { run, json, write } = createProject({ packages: ['mongodb'], files: { '.env': host } })
    expect(await run('install')).toMatchObject({ code: 2, stderr: expect.stringContaining('names no database') })
    write('.env', `${host}\nMONGO_DB=app`)
    expect((await json('install')).commands[0]).toContain(`--user ${id}`)
  })

  test("doctor, migrate and prune-expired work through the app's own model", async () => {
    const text = `import mongoose from 'mongoose'
      import { createSanctum } from 'sanctum-ts'
      import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
      mongoose.connect('${server.url}')
      const User = mongoose.model('User', new mongoose.Schema({ emailAddress: String, hash: String, role: String }))
      const users = mongoUsers(User, { emailField: 'emailAddress', passwordField: 'hash' })
      export default createSanctum({ store: mongoStore(mongoose.connection), users, expiration: '1d', routes: { login: true } })`
    const { json } = createProject({ packages: ['mongoose'], files: { 'sanctum.config.mjs': text } })
    await db.collection('users').dropIndexes()
    const { ok, findings } = await json('doctor --origin http://localhost:3000 --api http://localhost:3000')
    const said = findings.map(({ level, message, fix }) => `${level}: ${message} ${fix}`).join('\n')
    expect(ok).toBe(true)
    expect(said).toMatch(/warning: .*indexes.*sanctum migrate/)
    expect(said).toMatch(/warning: users.emailAddress has no index.*createIndex/)
    expect(said).toMatch(/shows .*role/)

    expect((await json('migrate')).statements).not.toEqual([])
    expect((await json('migrate --print')).statements).toEqual([])
    await json(`token create --user ${ANN.email} --name old`)
    await db.collection('sanctum_tokens').updateMany({}, { $set: { createdAt: new Date('2020-01-01') } })
    expect(await json('prune-expired')).toMatchObject({ tokens: 1 })
  })
})
