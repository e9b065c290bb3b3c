// The contract's data in MongoDB: a copy of Laravel's SQLite dump, and the actions that go behind the product's back.
import { MongoClient } from 'mongodb'
import { mongoStore, mongoUsers } from 'sanctum-ts/mongodb'
import { startMongo } from '../support/servers.ts'

const TIMES = { lastUsedAt: 'last_used_at', expiresAt: 'expires_at', createdAt: 'created_at', updatedAt: 'updated_at' }
const dateOf = (text) => text && new Date(`${text.replace(' ', 'T')}Z`)
const textOf = (date) => date?.toISOString().slice(0, 19).replace('T', ' ') ?? null
const ago = (minutes) => (minutes == null ? null : new Date(Math.floor(Date.now() / 1000 - minutes * 60) * 1000))

const toDoc = (row) => ({
  _id: row.id,
  ownerType: row.tokenable_type,
  ownerId: String(row.tokenable_id),
  name: row.name,
  hash: row.token,
  abilities: JSON.parse(row.abilities),
  ...Object.fromEntries(Object.entries(TIMES).map(([field, column]) => [field, dateOf(row[column])])),
})

const toRow = (doc) => ({
  id: doc._id,
  tokenable_type: doc.ownerType,
  tokenable_id: Number(doc.ownerId),
  name: doc.name,
  token: doc.hash,
  abilities: JSON.stringify(doc.abilities),
  ...Object.fromEntries(Object.entries(TIMES).map(([field, column]) => [column, textOf(doc[field])])),
})

export async function openMongo() {
  const server = await startMongo()
  const client = new MongoClient(server.url)
  const db = client.db()
  const [users, tokens] = [db.collection('users'), db.collection('sanctum_tokens')]

  return {
    store: () => mongoStore(db),
    provider: (name) => mongoUsers(db.collection(name), { idField: 'id', hidden: ['_id'] }),
    storeHash: (id, password) => users.updateOne({ id: Number(id) }, { $set: { password } }),
    async copyFrom(query) {
      for (const collection of await db.collections()) await collection.deleteMany({})
      for (const name of ['users', 'teams', 'devices']) {
        const withDates = (row) =>
          Object.fromEntries(
            Object.entries(row).map(([key, value]) => [key, key.endsWith('_at') ? dateOf(value) : value]),
          )
        await db.collection(name).insertMany((await query(`select * from ${name}`)).map(withDates))
      }
      await tokens.insertMany((await query('select * from personal_access_tokens')).map(toDoc))
      const [{ seq }] = await query("select seq from sqlite_sequence where name = 'personal_access_tokens'")
      await db.collection('sanctum_counters').insertOne({ _id: 'tokens', last: seq })
    },
    actions: {
      delete_user: ({ user }) => users.deleteOne({ id: user }),
      set_token_times: ({ id, created_minutes_ago: created, expired_minutes_ago: expired }) =>
        tokens.updateOne(
          { _id: id },
          { $set: { createdAt: ago(created), ...(expired !== undefined && { expiresAt: ago(expired) }) } },
        ),
      age_sessions: ({ minutes }) =>
        db.collection('sanctum_sessions').updateMany({}, { $set: { lastUsedAt: ago(minutes) } }),
      inspect_tokens: async () => ({
        ids: await tokens.distinct('_id'),
        used_ids: await tokens.distinct('_id', { lastUsedAt: { $ne: null } }),
      }),
      inspect_token: ({ id }) => tokens.findOne({ _id: id }).then((doc) => doc && toRow(doc)),
      inspect_password: async ({ user }) => ({ hash_prefix: (await users.findOne({ id: user })).password.slice(0, 7) }),
    },
    close: () => client.close().then(server.stop),
  }
}
