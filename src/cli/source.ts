// Decides what a command works on: the app's own instance, or one that is put together from flags and variables.
import { dirname } from 'node:path'
import * as v from 'valibot'
import type { Sanctum } from '../api.ts'
import { fromEnv } from '../env.ts'
import { createSanctum } from '../sanctum.ts'
import type { Database } from '../stores/sql/drivers/index.ts'
import type { OwnerIdType } from '../stores/sql/schema.ts'
import { sqlStore } from '../stores/sql/store.ts'
import { sqlUsers } from '../stores/sql/tables/users.ts'
import { timezone } from '../stores/sql/timezone.ts'
import type { Duration } from '../values/duration.ts'
import { type Address, addressOfEnv, addressOfUrl, variable } from './address.ts'
import { findConfig, loadConfig } from './config.ts'
import { columnsOf, type IfMissing, openDatabase, ownerIdTypeOf } from './database.ts'
import { type Env, readDotenv } from './dotenv.ts'
import { UsageError } from './failure.ts'

export interface Flags {
  config?: string
  database?: string
  dotenv?: string
  json?: boolean
  table?: string
  usersTable?: string
  ownerType?: string
  ownerIdType?: OwnerIdType
  expiration?: Duration
  timezone?: string
}

export interface Source {
  /** The path of the config file, if one is in use. */
  config: string | undefined
  /** The variables of --dotenv, or else of the process. */
  env: Env
}

const IN_PLACE_OF_CONFIG = ['table', 'usersTable', 'ownerIdType', 'expiration', 'timezone', 'stateful']

/** A flag comes first, then a config file that is found, then the environment. */
export function sourceOf(flags: Flags): Source {
  if (flags.config && flags.database) throw new UsageError('Give --config or --database, not both.')
  const env = flags.dotenv ? readDotenv(flags.dotenv) : process.env
  const config = flags.config ?? (flags.database || flags.dotenv ? undefined : findConfig())
  if (!config) return { config, env }

  const ignored = IN_PLACE_OF_CONFIG.find((name) => name in flags)?.replace(/[A-Z]/g, '-$&')
  if (ignored) throw new UsageError(`--${ignored.toLowerCase()} does not go with a config file. Set it in ${config}.`)
  if (flags.dotenv) Object.assign(process.env, env)
  return { config, env }
}

/** Without a config file: the database that the flags or the environment name, if they name one. */
export function addressOf(flags: Flags, env: Env): Address | undefined {
  if (flags.database) return addressOfUrl(flags.database, '--database')
  if (flags.dotenv) return addressOfEnv(env, dirname(flags.dotenv))
  return env.DATABASE_URL ? addressOfUrl(env.DATABASE_URL, 'DATABASE_URL') : undefined
}

export function timezoneOf(flags: Flags, env: Env): string | undefined {
  const zone = flags.timezone ?? variable(env, 'APP_TIMEZONE')
  if (v.is(timezone, zone)) return zone
  throw new Error('APP_TIMEZONE must be a time zone such as "Asia/Shanghai".')
}

export async function instanceOver(db: Database, flags: Flags, env: Env): Promise<Sanctum> {
  const { table, usersTable = 'users', ownerType, expiration } = flags
  const zone = timezoneOf(flags, env)
  const ownerIdType = flags.ownerIdType ?? ownerIdTypeOf((await columnsOf(db, usersTable)).get('id')?.type)
  return createSanctum({
    store: sqlStore(db, { table, ownerIdType, timezone: zone }),
    users: sqlUsers<object>(db, { table: usersTable, timezone: zone }),
    userType: ownerType,
    expiration,
    // The prefix alone: a fault in the cookie settings is no reason to stop a prune.
    tokenPrefix: fromEnv({ SANCTUM_TOKEN_PREFIX: env.SANCTUM_TOKEN_PREFIX }).tokenPrefix,
    storeTimeout: '30s',
  })
}

export async function openSanctum(flags: Flags, ifMissing: IfMissing = 'refuse'): Promise<Sanctum> {
  const { config, env } = sourceOf(flags)
  if (config) return (await loadConfig(config)).sanctum
  if (ifMissing === 'refuse' && !flags.usersTable !== !flags.ownerType) {
    throw new UsageError(
      'Give --users-table and --owner-type together, or a token could go to the same id in another table.',
    )
  }
  const address = addressOf(flags, env)
  if (address) return instanceOver(openDatabase(address, ifMissing), flags, env)
  throw new UsageError(
    'Found no sanctum.config.ts and no DATABASE_URL. Run `sanctum install`, or give --config, --database or --dotenv.',
  )
}
