import * as v from 'valibot'
import type { Store } from '../../contracts/store.ts'
import { group, parseOptions } from '../../values/option.ts'
import { allWithTraits, traitsOf, withTraits } from '../sharing.ts'
import { isFixedClient, type RedisClient, scriptRunner } from './client.ts'
import { redisNotes } from './notes.ts'
import { redisSessions } from './sessions.ts'
import { redisThrottles } from './throttles.ts'

/** The options of `redisStore`. */
export interface RedisStoreOptions<Extra extends object = object> {
  /** The store that keeps the tokens, usually `sqlStore(db)`. */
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
  const isFixed = isFixedClient(client)
  const base = options.tokens
  const fixedAs = (name: keyof Store) => ({ isFixed: () => traitsOf(base[name])?.isFixed() ?? false })
  return {
    // Read at each use, since the other store may pick its parts by request.
    get tokens() {
      return base.tokens
    },
    get families() {
      return base.families
    },
    sessions: allWithTraits(redisSessions(client, run, prefix), isFixed),
    throttles: allWithTraits(redisThrottles(run, prefix), isFixed),
    notes: allWithTraits(redisNotes(run, prefix), isFixed),
    // Redis expires its own keys.
    prune: withTraits<Store['prune']>((rule) => base.prune(rule), fixedAs('prune')),
    migrate: withTraits(() => base.migrate(), fixedAs('migrate')),
    pendingMigrations: withTraits(async () => (await base.pendingMigrations?.()) ?? [], fixedAs('pendingMigrations')),
  }
}
