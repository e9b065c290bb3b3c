// The two ways to the app's users: a collection of the driver, and a model of Mongoose.
import { genuine } from '../genuine.ts'
import {
  type Collection,
  collectionAt,
  type Doc,
  type DriverCollection,
  dbOf,
  LATEST,
  type MongooseConnection,
} from './collection.ts'

export interface UserReader {
  name: string
  /** For writes. It goes round a model's setters and hooks, which would hash a hash again. */
  stored: Collection
  isFixed(): boolean
  /** Gives at least the users whose field, as text, is one of these. Without a collation it is the collection's. */
  read(field: string, texts: string[], collation?: Doc): Promise<Doc[]>
  /** The user's fields as they are stored. */
  fieldsOf(user: Doc): Doc
}

export interface MongooseModel {
  schema: { paths: Record<string, { selected?: boolean; cast(value: unknown): unknown }> }
  base: { trusted(filter: Doc): Doc }
  db: MongooseConnection
  collection: { collectionName: string }
  find(filter: Doc, fields: string, options: Doc): PromiseLike<Doc[]>
}

type Bson = Record<'objectId' | 'binary', new (...args: unknown[]) => unknown>

const OBJECT_ID = /^[0-9a-f]{24}$/
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/
const UUID_SUBTYPE = 4

/** Each value that is spelled as this text. */
function valuesOf(text: string, bson: Bson | undefined): unknown[] {
  if (bson && OBJECT_ID.test(text)) return [text, new bson.objectId(text)]
  if (bson && UUID.test(text))
    return [text, new bson.binary(Buffer.from(text.replaceAll('-', ''), 'hex'), UUID_SUBTYPE)]
  const isInteger = /^(0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
  return isInteger ? [text, BigInt(text)] : [text]
}

/** MongoDB leaves out what SQL holds as null. Where the field is known, a user without it has no password yet. */
function withPassword(fields: Doc, passwordField: string | undefined): Doc {
  if (passwordField) fields[passwordField] ??= null
  return fields
}

export function collectionReader(collection: DriverCollection, passwordField: string | undefined): UserReader {
  const stored = collectionAt(() => collection)
  let bson: Bson | undefined

  /** A driver takes only the classes of its own copy of `bson`. So the server sends us one value of each, once. */
  async function learnClasses(): Promise<Bson | undefined> {
    const projection = { objectId: { $toObjectId: '0'.repeat(24) }, binary: { $literal: Buffer.alloc(1) } }
    const [doc] = await stored.find({}, { projection, limit: 1 })
    return doc && { objectId: Object(doc.objectId).constructor, binary: Object(doc.binary).constructor }
  }

  return {
    name: collection.collectionName,
    stored,
    isFixed: genuine(collection, { state: 's', mark: 'initializeOrderedBulkOp', methods: ['find', 'updateOne'] }),
    fieldsOf: (user) => user,
    async read(field, texts, collation) {
      if (!bson && texts.some((text) => OBJECT_ID.test(text) || UUID.test(text))) bson = (await learnClasses()) ?? bson
      const found = await stored.find(
        { [field]: { $in: texts.flatMap((text) => valuesOf(text, bson)) } },
        { collation },
      )
      return found.map((user) => withPassword(user, passwordField))
    },
  }
}

interface ModelFields {
  passwordField: string | undefined
  /** Those at the top of a document. */
  fields: string[]
  isSecret(field: string, isUnselected: boolean): boolean
}

export function modelReader(model: MongooseModel, { passwordField, fields, isSecret }: ModelFields): UserReader {
  const { paths } = model.schema
  // Without a field that has `select: false`, a user would pass for one who has no ban, or no second factor.
  const unselected = fields.filter((field) => paths[field]?.selected === false)
  const selection = unselected.map((field) => `+${field}`).join(' ')
  const secrets = Object.keys(paths).filter((field) => isSecret(field, unselected.includes(field)))

  /** One text that Mongoose cannot cast would fail the whole query. */
  function fits(field: string, text: string): boolean {
    try {
      return (paths[field]?.cast(text) ?? null) !== null
    } catch {
      return false
    }
  }

  function hideIn<Copy>(copy: Copy): Copy {
    for (const field of secrets)
      if (Object.hasOwn(Object(copy), field)) Object.defineProperty(copy, field, { enumerable: false })
    return copy
  }

  /** `console.log` goes through `toObject`. The document's own fields are left alone, since `save` reads them. */
  function conceal(user: Doc): Doc {
    if (!user._doc) return hideIn(user)
    // A hook may have left the password out, which is not the same as having none.
    if (passwordField && Object(user).isSelected(passwordField)) withPassword(user._doc as Doc, passwordField)
    for (const name of ['toObject', 'toJSON']) {
      const copy = user[name] as (...args: unknown[]) => unknown
      const value = (...args: unknown[]): unknown => hideIn(copy.apply(user, args))
      Object.defineProperty(user, name, { value, writable: true, configurable: true })
    }
    return user
  }

  return {
    name: model.collection.collectionName,
    stored: collectionAt(async () => (await dbOf(model.db)).collection(model.collection.collectionName)),
    // A hook or a plugin may pick its users by request, and may be added at any time.
    isFixed: () => false,
    fieldsOf: (user) => (user._doc ?? user) as Doc,
    async read(field, texts, collation) {
      // Under `strictQuery`, Mongoose drops such a field from the filter, which then matches everyone.
      if (!paths[field]) throw new Error(`the model has no field ${field}. Name yours in the options of mongoUsers.`)
      // Under `sanitizeFilter`, an operator must be marked as ours.
      const filter = { [field]: model.base.trusted({ $in: texts.filter((text) => fits(field, text)) }) }
      // Without `session`, Mongoose would join the request's transaction, and read its snapshot.
      const options = { ...LATEST, session: null, ...(collation && { collation }) }
      return (await model.find(filter, selection, options)).map(conceal)
    },
  }
}
