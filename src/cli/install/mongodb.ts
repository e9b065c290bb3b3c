// What install does in an app on MongoDB. Mongoose brings the driver along, so both kinds of app get the same config.
import type { Sanctum } from '../../api.ts'
import { type Env, envText } from '../../env/variables.ts'
import { createSanctum } from '../../sanctum.ts'
import { mongoStore, mongoUsers } from '../../stores/mongodb/index.ts'
import { CONNECT_TIMEOUT, fromProject, isInstalled } from '../database.ts'
import { MissingDriver, UsageError } from '../failure.ts'
import type { Flags } from '../source.ts'
import { type Fields, fieldsOf } from './fields.ts'
import type { Handle } from './handle.ts'
import type { Project } from './project.ts'
import { USUAL_NAMES } from './users.ts'
import { hasSql, urlNameIn } from './variables.ts'

const DATABASE_NAME = /^((MONGO(_?DB)?_)(DB|DATABASE|DB_?NAME|NAME)|(DB|DATABASE)_(NAME|DATABASE))$/
const ONLY_FOR_SQL = ['table', 'idField', 'idType', 'ownerIdType', 'timezone', 'firstUser']

export interface Mongo {
  handle: Handle
  sanctum: Sanctum
  collection: string
  fields: Fields
  /** The type of the users' `_id`, as code. */
  keyType: string
}

/** Undefined unless the project's database is MongoDB. */
export async function findMongo(project: Project, flags: Flags, env: Env): Promise<Mongo | undefined> {
  const inEnv = flags.database ? undefined : urlNameIn(env)
  const url = flags.database ?? (inEnv && envText(env, inEnv)) ?? ''
  if (!/^mongodb(\+srv)?:/.test(url)) return undefined
  const stated = inEnv ?? Object.keys(env).find((name) => /_UR[LI]$/.test(name) && env[name] === url)
  const variable = stated ?? 'DATABASE_URL'
  if (!flags.database && hasSql(project))
    throw new UsageError(
      `This project has ${variable} and a SQL driver or ORM. Give --database the URL of the one with its users.`,
    )
  const unfit = ONLY_FOR_SQL.find((name) => name in flags)?.replace(/[A-Z]/g, '-$&')
  if (unfit) throw new UsageError(`--${unfit.toLowerCase()} does not go with MongoDB.`)

  const isMongoose = project.dependsOn('mongoose') && isInstalled('mongoose')
  if (!isMongoose && !isInstalled('mongodb'))
    throw new MissingDriver('This project has no MongoDB driver. Install one: npm install mongodb')
  const { MongoClient } = isMongoose ? fromProject()('mongoose').mongo : fromProject()('mongodb')
  const hasName = /^[^/]*\/\/[^/]*\/[^?]/.test(url)
  const named = hasName ? undefined : Object.keys(env).find((name) => DATABASE_NAME.test(name) && env[name])
  const db = new MongoClient(url, { serverSelectionTimeoutMS: CONNECT_TIMEOUT }).db(named && env[named])

  const existing: { name: string }[] = await db.listCollections({}, { nameOnly: true }).toArray()
  const names = flags.usersTable ? [flags.usersTable] : USUAL_NAMES
  const found = names.find((wanted) => existing.some(({ name }) => name === wanted))
  // The driver's own choice is `test`, and the app may name another in its code.
  if (!found && !hasName && !named)
    throw new UsageError("The URL names no database. End it with the name of your app's.")
  const collection = found ?? flags.usersTable ?? 'users'
  const users = db.collection(collection)
  const sample: Record<string, unknown>[] = await users.find({}, { sort: { _id: -1 }, limit: 40 }).toArray()
  const fields = fieldsOf(
    '_id',
    sample.length > 0 ? [...new Set(sample.flatMap(Object.keys))] : ['name', 'email'],
    sample,
  )

  const from = isMongoose ? 'mongo.' : ''
  const keyType = ['string', 'number'].find((type) => typeof sample[0]?._id === type) ?? `${from}ObjectId`
  const typeImport = project.typescript && keyType === 'ObjectId' ? ', type ObjectId' : ''
  const own = isMongoose ? 'Your own mongoose.connection and model' : 'Your own client'
  const handle = {
    db: undefined,
    isNew: false,
    imports: [isMongoose ? "import { mongo } from 'mongoose'" : `import { MongoClient${typeImport} } from 'mongodb'`],
    code: `// ${own} can take the place of this client, if they are connected wherever this file is loaded.
export const db = new ${from}MongoClient(required('${variable}')).db(${named ? `required('${named}')` : ''})`,
    notes: [
      found
        ? `Found the collection ${collection}, and left it as it is.`
        : `Found no collection ${collection}. Tokens need an owner: create it, or change \`users\` in the config.`,
    ],
    lacksUrl: !stated,
  }
  return {
    handle,
    sanctum: createSanctum({ store: mongoStore(db), users: mongoUsers<object>(users), storeTimeout: '30s' }),
    collection,
    fields: { ...fields, options: { ...fields.options, idField: undefined } },
    keyType,
  }
}
