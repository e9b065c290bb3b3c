import * as v from 'valibot'
import type { Store } from '../../contracts/store.ts'
import { withShortcut } from '../../data/shortcuts.ts'
import { fixedWhile } from '../../data/tenants.ts'
import { group, parseOptions } from '../../values/option.ts'
import { type TokenSource, tokenSourceOf, type WithSource } from '../sql/source.ts'
import { isFixedClient, type RedisClient, scriptRunner } from './client.ts'
import { redisNotes } from './notes.ts'
import { redisSessions } from './sessions.ts'
import { redisThrottles } from './throttles.ts'

/** The options of `redisStore`. */
export interface RedisStoreOptions<Extra extends object = object> {
  /** The store that keeps the tokens and the tickets, usually `sqlStore(db)`. */
  tokens: Store<Extra>
  /** Put before every key. Default: `sanctum:`. */
  prefix?: string
}

const schema = group({
  tokens: v.custom((store) => Object(store).tokens, 'must be a store, such as sqlStore(db)'),
  prefix: v.optional(v.string(), 'sanctum:'),
})

/**
 * Keeps sessions and throttles in Redis, beside tokens in another store.
 *
 * @example
 * createSanctum({ store: redisStore(redis, { tokens: sqlStore(db) }), users })
 */
export function redisStore<Extra extends object = object>(
  client: RedisClient,
  options: RedisStoreOptions<Extra>,
): Store<Extra> {
  const { prefix } = parseOptions(schema, options, 'redisStore')
  const run = scriptRunner(client)
  const shortcut = { fixed: fixedWhile(isFixedClient(client)) }
  const base = options.tokens
  const store: Store<Extra> & WithSource<TokenSource> = {
    // Read at each use, since the other store may pick its parts by request.
    get tokens() {
      return base.tokens
    },
    get families() {
      return base.families
    },
    // A failover must not bring a used ticket back.
    get tickets() {
      return base.tickets
    },
    sessions: withShortcut(redisSessions(client, run, prefix), shortcut),
    throttles: withShortcut(redisThrottles(run, prefix), shortcut),
    notes: withShortcut(redisNotes(run, prefix), shortcut),
    // Redis expires its own keys.
    prune: (rule) => base.prune(rule),
    migrate: () => base.migrate(),
    pendingMigrations: async () => (await base.pendingMigrations?.()) ?? [],
    sqlSource: () => tokenSourceOf(base),
  }
  return store
}
