import { MongoClient } from 'mongodb'
import { mongoStore } from 'sanctum-ts/mongodb'
import { afterAll, beforeAll } from 'vitest'
import { startMongo } from '../../support/servers.ts'

/** One server for the enclosing suite. `db` goes behind the product's back. */
export function mongoForSuite() {
  const mongo = {}
  beforeAll(async () => {
    mongo.server = await startMongo()
    mongo.url = mongo.server.url
    mongo.client = new MongoClient(mongo.url, { monitorCommands: true })
    mongo.db = mongo.client.db()
  })
  afterAll(() => mongo.client?.close().then(mongo.server.stop))
  return mongo
}

/** Deleting documents is much quicker than creating collections. */
export async function empty(db) {
  for (const collection of await db.collections({ readPreference: 'primary' })) await collection.deleteMany({})
}

export async function emptyMongoStore(db, handle = db) {
  await empty(db)
  const store = mongoStore(handle)
  await store.migrate()
  return store
}
