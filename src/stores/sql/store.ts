import * as v from 'valibot'
import type { OwnerRef, PruneRule, SessionRecord, Store, TokenRecord, TokenStore } from '../../contracts/store.ts'
import { type Joined, type Shortcut, withShortcut } from '../../data/shortcuts.ts'
import { group, parseOptions } from '../../values/option.ts'
import { sweeper } from './batches.ts'
import { softDeletes } from './columns/soft-deletes.ts'
import { connect, tableName } from './connection.ts'
import type { Database } from './drivers/index.ts'
import { type Joinable, type Reader, readWithOwners } from './join.ts'
import { sqlPrune } from './prune.ts'
import { NOTES, OWNER_ID_TYPES, type OwnerIdType, THROTTLES, TOKEN_ID_TYPES } from './schema/definition.ts'
import { sqlSchema } from './schema.ts'
import type { TokenSource, WithSource } from './source.ts'
import { withShape } from './table.ts'
import { sqlFamilies } from './tables/families.ts'
import { sqlNotes } from './tables/notes.ts'
import { sqlSessions } from './tables/sessions.ts'
import { sqlThrottles } from './tables/throttles.ts'
import { sqlTickets } from './tables/tickets.ts'
import { tokenShape } from './tables/token-shape.ts'
import { sqlTokens } from './tables/tokens.ts'
import { timezone } from './timezone.ts'

/** The options of `sqlStore`. They all describe the token table. */
export interface SqlStoreOptions {
  /** The token table. Default: `personal_access_tokens`. */
  table?: string
  /** The column that holds a token's id. Default: `id`. */
  idField?: string
  /** The kind of token ids. Default: what the column's type tells, and `bigint` for a table that `migrate()` creates. */
  idType?: 'bigint' | 'uuid' | 'ulid'
  /** The kind of `tokenable_id` column, if `migrate()` has to create the table. Default: `bigint`. */
  ownerIdType?: OwnerIdType
  /**
   * Whether a soft-deleted token counts as revoked. Default: yes, if the table has a column such as `deleted_at`.
   * `true` insists on such a column, and a string names it.
   */
  softDeletes?: boolean | string
  /** Laravel's `app.timezone`, if the table holds local times. Default: `UTC`. */
  timezone?: string
}

const options = group({
  table: v.optional(tableName, 'personal_access_tokens'),
  idField: v.optional(v.pipe(v.string('must be a string'), v.regex(/^[\w-]+$/, 'must be the name of a column')), 'id'),
  idType: v.optional(v.picklist(TOKEN_ID_TYPES)),
  ownerIdType: v.optional(v.picklist(OWNER_ID_TYPES), 'bigint'),
  softDeletes,
  timezone,
})

/** An object with these methods. Each call goes to the part that `current` gives at that moment. */
function forwarding<Part, Name extends keyof Part>(current: () => Part, names: readonly Name[]): Pick<Part, Name> {
  const method =
    (name: Name) =>
    (...args: unknown[]) =>
      (current()[name] as (...args: unknown[]) => unknown)(...args)
  return Object.fromEntries(names.map((name) => [name, method(name)])) as Pick<Part, Name>
}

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
  storeOptions?: SqlStoreOptions,
): Required<Store<Extra>> {
  const settings = parseOptions(options, storeOptions, 'sqlStore')
  const { fixed, perTenant, dialect } = connect(database)
  const sweepers = { throttles: sweeper(THROTTLES), notes: sweeper(NOTES) }

  // All that is remembered of a database is in here, so no tenant sees another's.
  const current = perTenant((db) => {
    const schema = sqlSchema(db, settings)
    // Without expires_at the shape is never kept: a stale one would let tokens outlive an expiry that was added since.
    const shaped = withShape(
      db,
      settings.table,
      (described) => tokenShape(db, settings, described),
      (shape) => shape.times.expiresAt !== undefined,
    )
    return {
      tokens: sqlTokens(db, shaped, schema, settings),
      families: sqlFamilies(db, schema, shaped, settings.table),
      sessions: sqlSessions(db, schema),
      throttles: sqlThrottles(db, schema, sweepers.throttles),
      notes: sqlNotes(db, schema, sweepers.notes),
      tickets: sqlTickets(db, schema),
      migrate: schema.migrate,
      pendingMigrations: schema.pending,
      async *prune(rule: PruneRule) {
        yield* sqlPrune(db, schema, settings.table, await shaped.anew(), rule)
      },
    }
  })

  /** The shortcut of a look-up that can read owners too, if they come from the same handle. */
  function joinable<Credential extends OwnerRef & { id: string }>(
    lookUp: (keys: readonly string[], read: Reader<Credential, Joined<Credential>>) => Promise<Joined<Credential>[]>,
  ): Shortcut {
    return {
      fixed,
      withOwners(ownerTable, ownerTypes) {
        const users = ownerTable as Joinable | undefined
        if (users?.database !== database) return undefined
        return (keys) => lookUp(keys, readWithOwners(users.current(), ownerTypes))
      },
    }
  }

  const tokens = forwarding(
    () => current().tokens,
    [
      'insert',
      'findByIds',
      'findByHashes',
      'list',
      'listPage',
      'listBetween',
      'replace',
      'update',
      'touch',
      'delete',
      'deleteAll',
      'deleteSome',
      'countUnexpired',
    ],
  )
  const sessions = forwarding(
    () => current().sessions,
    ['insert', 'findByIds', 'list', 'listPage', 'touch', 'delete', 'deleteAll', 'clear'],
  )
  const families = forwarding(() => current().families, ['insert', 'find', 'findByTokenIds', 'advance', 'delete'])
  const throttles = forwarding(() => current().throttles, ['hit', 'hitMany', 'undo', 'clear'])
  const notes = forwarding(() => current().notes, ['put', 'get'])
  const tickets = forwarding(() => current().tickets, ['insert', 'find', 'take', 'deleteAll'])
  const upkeep = forwarding(current, ['prune', 'migrate', 'pendingMigrations'])

  const tokensBy = (key: 'id' | 'hash'): Shortcut =>
    joinable<TokenRecord>((keys, read) => current().tokens.lookUp(key, keys, read))
  withShortcut([tokens.findByIds], tokensBy('id'))
  withShortcut([tokens.findByHashes], tokensBy('hash'))
  withShortcut(
    [sessions.findByIds],
    joinable<SessionRecord>((ids, read) => current().sessions.lookUp(ids, read)),
  )
  const { hitEach, release } = forwarding(() => current().throttles, ['hitEach', 'release'])
  // Without RETURNING, one statement cannot tell the count of several.
  withShortcut(throttles, { fixed, manyCounters: { hit: dialect.returning('id') ? hitEach : undefined, release } })
  for (const part of [tokens, sessions, families, notes, tickets]) withShortcut(part, { fixed })

  const source: WithSource<TokenSource> = { sqlSource: () => ({ ...settings, database }) }
  return { tokens: tokens as TokenStore<Extra>, families, sessions, throttles, notes, tickets, ...upkeep, ...source }
}
