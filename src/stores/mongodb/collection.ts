// The one way to a collection. Whatever the app's connection prefers, we read the primary's latest data, hear of each
// write, and compare text exactly. The driver is known by its shape, and never imported.
import { withoutHashes } from '../sql/redact.ts'

export type Doc = Record<string, unknown>

interface Cursor {
  toArray(): Promise<Doc[]>
}

export interface DriverCollection {
  collectionName: string
  writeConcern?: { w?: unknown }
  find(filter: Doc, options: Doc): Cursor
  aggregate(pipeline: Doc[], options: Doc): Cursor
  listIndexes(options: Doc): Cursor
  createIndex(key: Doc, options: Doc): Promise<unknown>
  insertOne(doc: Doc, options: Doc): Promise<unknown>
  updateOne(filter: Doc, update: Doc, options: Doc): Promise<{ matchedCount: number }>
  updateMany(filter: Doc, update: Doc, options: Doc): Promise<unknown>
  deleteMany(filter: Doc, options: Doc): Promise<{ deletedCount: number }>
  findOneAndUpdate(filter: Doc, update: Doc | Doc[], options: Doc): Promise<{ value: Doc }>
}

export interface DriverDb {
  collection(name: string): DriverCollection
}

export interface MongooseConnection {
  db?: DriverDb
  asPromise(): Promise<unknown>
}

export interface Collection {
  find(filter: Doc, options?: Doc): Promise<Doc[]>
  aggregate(pipeline: Doc[]): Promise<Doc[]>
  /** None, for a collection that does not exist yet. */
  indexes(): Promise<Doc[]>
  createIndex(key: Doc, options: Doc): Promise<unknown>
  insert(doc: Doc): Promise<void>
  /** Atomically sets fields of the document that passes the filter, and says whether one did. */
  set(filter: Doc, fields: Doc): Promise<boolean>
  updateAll(filter: Doc, update: Doc): Promise<void>
  /** Atomically changes or creates a document, and gives it as it then is. */
  upsert(id: string, update: Doc | Doc[], options?: Doc): Promise<Doc>
  delete(filter: Doc): Promise<number>
}

export const LATEST = { readPreference: 'primary', readConcern: { level: 'local' } }
export const EXACT = { collation: { locale: 'simple' } }
const PLAIN_VALUES = { raw: false, promoteValues: true, promoteLongs: true, promoteBuffers: false, useBigInt64: false }
const READ = { ...LATEST, ...EXACT, ...PLAIN_VALUES }

const NO_SUCH_COLLECTION = 26
export const isDuplicate = (error: unknown): boolean => Object(error).code === 11000

/** In a filter, an object would be an operator, and a RegExp a pattern. Every key passes through one of these two. */
export const is = (text: string): Doc => ({ $eq: String(text) })
export const among = (texts: readonly string[]): Doc => ({ $in: texts.map(String) })

/** Going round Mongoose's own collections also goes round the transaction that it keeps for a request. */
export async function dbOf(connection: MongooseConnection): Promise<DriverDb> {
  if (!connection.db) await connection.asPromise()
  if (!connection.db) throw new Error('Mongoose is not connected. Call mongoose.connect() before the first use.')
  return connection.db
}

/** `open` is asked at each call, since the app's handle may pick its database by request. */
export function collectionAt(open: () => DriverCollection | Promise<DriverCollection>): Collection {
  async function run<T>(work: (collection: DriverCollection, write: Doc) => Promise<T>): Promise<T> {
    try {
      const collection = await open()
      const isUnheard = collection.writeConcern?.w === 0
      return await work(collection, { ...EXACT, ...PLAIN_VALUES, ...(isUnheard && { writeConcern: { w: 1 } }) })
    } catch (error) {
      throw withoutHashes(error, [])
    }
  }

  return {
    find: (filter, options) => run((at) => at.find(filter, { ...READ, ...options }).toArray()),
    aggregate: (pipeline) => run((at) => at.aggregate(pipeline, READ).toArray()),
    indexes: () =>
      run((at) => at.listIndexes({ readPreference: 'primary', ...PLAIN_VALUES }).toArray()).catch((error) =>
        error?.code === NO_SUCH_COLLECTION ? [] : Promise.reject(error),
      ),
    createIndex: (key, options) => run((at, write) => at.createIndex(key, { ...write, ...options })),
    insert: (doc) => run(async (at, { collation: _, ...write }) => void (await at.insertOne(doc, write))),
    set: (filter, $set) => run(async (at, write) => (await at.updateOne(filter, { $set }, write)).matchedCount > 0),
    updateAll: (filter, update) => run(async (at, write) => void (await at.updateMany(filter, update, write))),
    delete: (filter) => run(async (at, write) => (await at.deleteMany(filter, write)).deletedCount),
    upsert: (id, update, options) =>
      run(async (at, write) => {
        const all = { ...write, upsert: true, returnDocument: 'after', includeResultMetadata: true, ...options }
        const attempt = (): Promise<{ value: Doc }> => at.findOneAndUpdate({ _id: is(id) }, update, all)
        // Of two that create it at once, one may be refused.
        return (await attempt().catch((error) => (isDuplicate(error) ? attempt() : Promise.reject(error)))).value
      }),
  }
}

const BATCH = 1000

/** Walks the documents that pass a filter, in the order of their ids. No batch is empty. */
export async function* inBatches(collection: Collection, filter: Doc, options?: Doc): AsyncGenerator<Doc[]> {
  for (let rest = filter; ; ) {
    const docs = await collection.find(rest, { sort: { _id: 1 }, limit: BATCH, ...options })
    if (docs.length > 0) yield docs
    if (docs.length < BATCH) return
    rest = { $and: [filter, { _id: { $gt: docs.at(-1)?._id } }] }
  }
}

/** The filter is asked again, since a document may have come back to life since it was read. */
export const deleteThese = (collection: Collection, docs: Doc[], filter: Doc): Promise<number> =>
  collection.delete({ $and: [filter, { _id: { $in: docs.map((doc) => doc._id) } }] })

/** Yields how many went in each batch. */
export async function* deleteInBatches(collection: Collection, filter: Doc, dryRun = false): AsyncGenerator<number> {
  for await (const docs of inBatches(collection, filter, { projection: { _id: 1 } }))
    yield dryRun ? docs.length : await deleteThese(collection, docs, filter)
}
