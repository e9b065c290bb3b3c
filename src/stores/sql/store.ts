import * as v from 'valibot'
import { group, parseOptions } from '../../values/option.ts'
import type { Store, TokenStore } from '../store.ts'
import { connect, tableName } from './connection.ts'
import type { Database } from './drivers/index.ts'
import { sqlPrune } from './prune.ts'
import { OWNER_ID_TYPES, type OwnerIdType, sqlSchema } from './schema.ts'
import { sqlFamilies } from './tables/families.ts'
import { sqlNotes } from './tables/notes.ts'
import { sqlSessions } from './tables/sessions.ts'
import { sqlThrottles } from './tables/throttles.ts'
import { sqlTokens } from './tables/tokens.ts'
import { timezone } from './timezone.ts'

export interface SqlStoreOptions {
  /** The token table. Default: `personal_access_tokens`. */
  table?: string
  /** The kind of `tokenable_id` column, if `migrate()` has to create the table. Default: `bigint`. */
  ownerIdType?: OwnerIdType
  /** Laravel's `app.timezone`, if the table holds local times. Default: `UTC`. */
  timezone?: string
}

const options = group({
  table: v.optional(tableName, 'personal_access_tokens'),
  ownerIdType: v.optional(v.picklist(OWNER_ID_TYPES), 'bigint'),
  timezone,
})

/**
 * Keeps tokens in Laravel's table, and the rest in `sanctum_*` tables beside it. The connection stays the app's:
 * we never close it. `Extra` types the columns that the app added to the token table.
 *
 * @example
 * const store = sqlStore(new pg.Pool())
 * await store.migrate()
 */
export function sqlStore<Extra extends object = object>(
  database: Database,
  settings?: SqlStoreOptions,
): Required<Store<Extra>> {
  const { table, ownerIdType, timezone: zone } = parseOptions(options, settings, 'sqlStore')
  const db = connect(database)
  const schema = sqlSchema(db, table, ownerIdType)
  const [tokens, expired] = sqlTokens(db, table, zone)
  return {
    tokens: tokens as TokenStore<Extra>,
    families: sqlFamilies(db, schema, table),
    sessions: sqlSessions(db, schema),
    throttles: sqlThrottles(db, schema),
    notes: sqlNotes(db),
    async *prune(rule) {
      yield* sqlPrune(db, schema, table, await expired(rule), rule)
    },
    migrate: schema.migrate,
    pendingMigrations: schema.pending,
  }
}
