import { types } from 'node:util'
import type { Store, TokenStore } from '../../contracts/store.ts'
import { withShortcut } from '../../data/shortcuts.ts'
import { fixedWhile } from '../../data/tenants.ts'
import { badOption } from '../../values/option.ts'
import { genuine, hasMethods } from '../genuine.ts'
import { collectionAt, type DriverDb, dbOf, EXACT, type MongooseConnection } from './collection.ts'
import { type Collections, INDEXES } from './format.ts'
import { mongoSessions } from './sessions.ts'
import { mongoNotes, mongoThrottles, mongoTickets } from './short-lived.ts'
import { tokensSource } from './source.ts'
import { mongoFamilies, mongoTokens } from './tokens.ts'
import { indexStatement, missingIndexes, prune } from './upkeep.ts'

/** A `Db` of the `mongodb` package, or a connection of Mongoose. */
export interface MongoDatabase {
  /** Gives the collection of this name. */
  collection(name: string): unknown
}

const DB = { state: 's', mark: 'renameCollection', methods: ['collection'] }

/** Mongoose gets its `Db` when it connects. A getter in that place may pick one by request. */
function isFixedConnection(connection: object): boolean {
  return !types.isProxy(connection) && genuine(Object.getOwnPropertyDescriptor(connection, 'db')?.value, DB)()
}

/**
 * Keeps everything in `sanctum_*` collections of MongoDB. The connection stays the app's: we never close it. `Extra`
 * types the app's own fields on a token.
 *
 * @example
 * const store = mongoStore(mongoose.connection)
 * await store.migrate()
 */
export function mongoStore<Extra extends object = object>(database: MongoDatabase): Required<Store<Extra>> {
  if (!hasMethods(database, 'collection')) {
    throw badOption('the argument of mongoStore', 'must be a database, such as client.db() or mongoose.connection')
  }
  const isMongoose = hasMethods(database, 'asPromise')
  const db = async (): Promise<DriverDb> =>
    isMongoose ? dbOf(database as unknown as MongooseConnection) : (database as DriverDb)
  const all = Object.fromEntries(
    Object.keys(INDEXES).map((name) => [name, collectionAt(async () => (await db()).collection(`sanctum_${name}`))]),
  ) as Collections
  const shortcut = { fixed: fixedWhile(isMongoose ? () => isFixedConnection(database) : genuine(database, DB)) }

  const source = { mongoSource: () => tokensSource(all.tokens) }
  return {
    tokens: withShortcut(mongoTokens(all), shortcut) as TokenStore<Extra>,
    families: withShortcut(mongoFamilies(all), shortcut),
    sessions: withShortcut(mongoSessions(all), shortcut),
    throttles: withShortcut(mongoThrottles(all), shortcut),
    notes: withShortcut(mongoNotes(all), shortcut),
    tickets: withShortcut(mongoTickets(all), shortcut),
    prune: (rule) => prune(all, rule),
    async migrate() {
      for (const [name, key, options] of await missingIndexes(all)) await all[name].createIndex(key, options)
    },
    pendingMigrations: async () =>
      (await missingIndexes(all)).map(([name, key, options]) =>
        indexStatement(`sanctum_${name}`, key, { ...options, ...EXACT }),
      ),
    ...source,
  }
}
