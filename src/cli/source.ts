// Decides what a command works on: the app's own instance, or one that is put together from flags and variables.
import { existsSync } from 'node:fs'
import { dirname } from 'node:path'
import * as v from 'valibot'
import type { Sanctum } from '../api.ts'
import { laravelTimezone } from '../env/config.ts'
import { type Address, addressOfEnv, addressOfUrl, namesDatabase } from '../env/database.ts'
import { readDotenv } from '../env/files.ts'
import { type Env, envText } from '../env/variables.ts'
import { createSanctum } from '../sanctum.ts'
import type { Database } from '../stores/sql/drivers/index.ts'
import type { TokenTableSettings } from '../stores/sql/schema/definition.ts'
import type { OwnerIdType } from '../stores/sql/schema.ts'
import { sqlStore } from '../stores/sql/store.ts'
import { sqlUsers } from '../stores/sql/tables/users.ts'
import { timezone } from '../stores/sql/timezone.ts'
import type { Duration } from '../values/duration.ts'
import { findConfig, loadConfig } from './config.ts'
import { columnsOf, type IfMissing, openDatabase, ownerIdTypeOf } from './database.ts'
import { UsageError } from './failure.ts'

export interface Flags {
  config?: string
  database?: string
  dotenv?: string
  json?: boolean
  php?: string
  table?: string
  idField?: string
  idType?: TokenTableSettings['idType']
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

const IN_PLACE_OF_CONFIG = [
  'table',
  'idField',
  'idType',
  'usersTable',
  'ownerIdType',
  'expiration',
  'timezone',
  'stateful',
]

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
  if (/^mongodb/.test(flags.database ?? (flags.dotenv ? '' : (env.DATABASE_URL ?? ''))))
    throw new Error('MongoDB needs a config file. `sanctum install` writes one.')
  if (flags.database) return addressOfUrl(flags.database, '--database')
  if (flags.dotenv) {
    const address = addressOfEnv(env, dirname(flags.dotenv))
    // Laravel's default, a SQLite file, would be a second database in any other app.
    const isMeant = namesDatabase(env) || isLaravelEnv(env) || ('file' in address && existsSync(address.file))
    if (isMeant) return address
    throw new UsageError(`${flags.dotenv} names no database as Laravel does. Give --config or --database.`)
  }
  const url = envText(env, 'DATABASE_URL')
  return url ? addressOfUrl(url, 'DATABASE_URL') : undefined
}

/** Other apps have an APP_KEY too. Laravel's is empty until it is generated, and then starts with `base64:`. */
export const isLaravelEnv = (env: Env): boolean =>
  'APP_KEY' in env && ('APP_ENV' in env || 'DB_CONNECTION' in env || /^(base64:|$)/.test(String(env.APP_KEY ?? '')))

/** A wrong zone makes tokens expire hours early or late, so for a Laravel app it is never guessed. */
export function timezoneOf(flags: Flags, env: Env): string | undefined {
  if (flags.timezone) return flags.timezone
  const configured = laravelTimezone(env, dirname(flags.dotenv ?? '.env'))
  const zone = configured ?? envText(env, 'APP_TIMEZONE')
  if (!v.is(timezone, zone)) {
    const where = configured ? 'The timezone of config/app.php' : 'APP_TIMEZONE'
    throw new Error(`${where} must be a time zone such as "Asia/Shanghai".`)
  }
  if (!configured && zone && zone !== 'UTC' && isLaravelEnv(env)) {
    throw new Error(
      `APP_TIMEZONE is ${zone}, but Laravel 12 ignores it unless config/app.php reads it, and no such file tells. ` +
        `Give --timezone UTC or --timezone ${zone}: \`php artisan config:show app.timezone\` says which.`,
    )
  }
  return zone
}

export async function instanceOver(db: Database, flags: Flags, env: Env, userKey?: string): Promise<Sanctum> {
  const { table, idField, idType, usersTable = 'users', ownerType, expiration } = flags
  const zone = timezoneOf(flags, env)
  const ownerIdType = flags.ownerIdType ?? ownerIdTypeOf((await columnsOf(db, usersTable)).get('id')?.type)
  return createSanctum({
    store: sqlStore(db, { table, idField, idType, ownerIdType, timezone: zone }),
    users: sqlUsers<object>(db, { table: usersTable, idField: userKey, timezone: zone }),
    userType: ownerType,
    expiration,
    // The prefix alone: a mistake in the cookie settings is no reason to stop a prune.
    tokenPrefix: envText(env, 'SANCTUM_TOKEN_PREFIX'),
    storeTimeout: '30s',
  })
}

interface Needs {
  ifMissing?: IfMissing
  /** False for a command that reads and writes no time, and so need not know the zone. */
  usesTimes?: boolean
}

export async function openSanctum(
  flags: Flags,
  { ifMissing = 'refuse', usesTimes = true }: Needs = {},
): Promise<Sanctum> {
  const { config, env } = sourceOf(flags)
  if (config) return (await loadConfig(config)).sanctum
  if (ifMissing === 'refuse' && !flags.usersTable !== !flags.ownerType) {
    throw new UsageError(
      'Give --users-table and --owner-type together, or a token could go to the same id in another table.',
    )
  }
  const address = addressOf(flags, env)
  const settled = usesTimes ? flags : { ...flags, timezone: 'UTC' }
  if (address) return instanceOver(openDatabase(address, ifMissing), settled, env)
  throw new UsageError(
    'Found no sanctum.config.ts and no DATABASE_URL. Run `sanctum install`, or give --config, --database or --dotenv.',
  )
}
