import { join, resolve } from 'node:path'
import * as v from 'valibot'
import { envText } from '../../env/variables.ts'
import { fromEnv, sessionLimits, withoutUnset } from '../../env.ts'
import type { SanctumOptions } from '../../options.ts'
import type { RedisClient } from '../../stores/redis/client.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { badOption, flag, group, parseOptions } from '../../values/option.ts'
import { laravelSession } from '../guard.ts'
import type { LaravelSessionOptions } from '../options.ts'
import { askFor, type LaravelApp, readLaravelApp } from './app.ts'

/** What `fromLaravel` cannot find in Laravel's files. */
export interface FromLaravelOptions {
  /** A handle on Laravel's database. It is needed for `SESSION_DRIVER=database`. */
  database?: Database
  /** A client on the Redis database of Laravel's sessions. It is needed for `SESSION_DRIVER=redis`. */
  redis?: RedisClient
  /** As the `login` option of `laravelSession`. Default: false. */
  login?: boolean
  /** Settings by their names in Laravel's config, such as `session.cookie`. They outrank what is read. */
  config?: Readonly<Record<string, string | number | boolean | null | undefined>>
  /** Laravel's major version, on which its Redis keys depend. Default: the one in `composer.lock`. */
  version?: number
}

const ALGORITHMS = { bcrypt: 'bcrypt', argon: 'argon2i', argon2id: 'argon2id' } as const

const stated = v.nullish(v.union([v.string(), v.number(), v.boolean()], 'must be text, a number, a boolean or null'))

const schema = group({
  database: v.optional(v.custom<Database>(() => true)),
  redis: v.optional(v.custom<RedisClient>(() => true)),
  login: flag(false),
  config: v.optional(v.record(v.string(), stated, 'must be an object of settings'), {}),
  version: v.optional(v.pipe(v.number('must be a number'), v.minValue(7, 'must be 7 or more'))),
})

const BY_AGE = 'its default depends on the age of the app'

function needs(option: string, driver: string): never {
  throw badOption(`fromLaravel option "${option}"`, `is required, since Laravel's session driver is ${driver}`)
}

/** An empty prefix is a prefix. Until Laravel 11, a colon followed the cache's. */
function redisPrefix(app: LaravelApp, version: number | undefined): string {
  function prefix(path: string, variable: string): string {
    const value = app.setting(path, variable)
    return value === undefined ? askFor(path, `${variable} is not set, and ${BY_AGE}`) : String(value || '')
  }
  const store = app.text('session.store', 'SESSION_STORE') ?? 'redis'
  const client = prefix('database.redis.options.prefix', 'REDIS_PREFIX')
  const cache = app.setting(`cache.stores.${store}.prefix`) ?? prefix('cache.prefix', 'CACHE_PREFIX')
  if (!cache) return client
  return `${client}${cache}${(version ?? app.version() ?? needs('version', 'redis')) < 11 ? ':' : ''}`
}

function placeOfSessions(app: LaravelApp, given: FromLaravelOptions): LaravelSessionOptions['sessions'] {
  const driver =
    app.text('session.driver', 'SESSION_DRIVER') ?? askFor('session.driver', `SESSION_DRIVER is not set, and ${BY_AGE}`)
  if (driver === 'database') {
    return { database: given.database ?? needs('database', driver), table: app.text('session.table', 'SESSION_TABLE') }
  }
  if (driver === 'redis')
    return { redis: given.redis ?? needs('redis', driver), prefix: redisPrefix(app, given.version) }
  if (driver !== 'file') throw badOption("Laravel's session driver", `must be database, redis or file, not ${driver}`)
  const folder = app.text('session.files') ?? (app.folder && join(app.folder, 'storage/framework/sessions'))
  return { folder: resolve(app.folder ?? '', folder ?? askFor('session.files', 'no variable names the folder')) }
}

/** The guard that `auth:sanctum` asks. A session holds a bare id, so one of another provider would pass for a user's. */
function guardOf(app: LaravelApp): string {
  const guard = app.text('sanctum.guard') ?? 'web'
  const path = `auth.guards.${guard}.provider`
  const provider = app.text(path) ?? (guard === 'web' ? 'users' : undefined)
  if (provider === 'users') return guard
  throw badOption(
    'fromLaravel',
    `cannot know whether Laravel's guard "${guard}" logs in the same people as your users option. ` +
      `If it does, give config: { '${path}': 'users' }. If not, call laravelSession with an ownerType`,
  )
}

/** No variable tells it. Taken for "no limit", it would let in the tokens that Laravel refuses as expired. */
function expirationOf(app: LaravelApp): SanctumOptions['expiration'] {
  const path = 'sanctum.expiration'
  if (!app.hasConfig && app.setting(path) === undefined) askFor(path, 'no config folder says whether tokens expire')
  const minutes = app.number(path)
  return minutes ? `${minutes}m` : undefined
}

function passwordsOf(app: LaravelApp): SanctumOptions['passwords'] {
  const driver = app.text('hashing.driver', 'HASH_DRIVER') ?? 'bcrypt'
  if (!Object.hasOwn(ALGORITHMS, driver)) {
    throw badOption("Laravel's hash driver", `must be bcrypt, argon or argon2id, not ${driver}`)
  }
  const algorithm = ALGORITHMS[driver as keyof typeof ALGORITHMS]
  const rehash = app.flag('hashing.rehash_on_login')
  if (algorithm === 'bcrypt')
    return withoutUnset({ cost: app.number('hashing.bcrypt.rounds', 'BCRYPT_ROUNDS'), rehash })
  const argon2 = withoutUnset({
    memory: app.number('hashing.argon.memory', 'ARGON_MEMORY'),
    time: app.number('hashing.argon.time', 'ARGON_TIME'),
    threads: app.number('hashing.argon.threads', 'ARGON_THREADS'),
  })
  return withoutUnset({ algorithm, argon2, rehash })
}

/** The text of these settings is checked by the option that takes it. */
function cookieOf(app: LaravelApp): SanctumOptions['cookie'] {
  return withoutUnset({
    domain: app.text('session.domain', 'SESSION_DOMAIN'),
    secure: app.flag('session.secure', 'SESSION_SECURE_COOKIE'),
    sameSite: app.text('session.same_site', 'SESSION_SAME_SITE')?.toLowerCase() as 'lax' | undefined,
    partitioned: app.flag('session.partitioned', 'SESSION_PARTITIONED_COOKIE'),
  })
}

/**
 * Options for `createSanctum` from a Laravel app's `.env`: its sessions, cookies, hashing, stateful domains and token
 * settings. `source` is the path of that file, or an object of its variables. Given a path, it also reads the `config`
 * folder beside the file. It throws for what it cannot know.
 *
 * @example
 * createSanctum({ ...fromLaravel('/srv/shop/.env', { database: db }), store: sqlStore(db), users: sqlUsers(db) })
 */
export function fromLaravel(
  source: string | object,
  options?: FromLaravelOptions,
): Pick<SanctumOptions, 'guards' | 'stateful' | 'tokenPrefix' | 'expiration' | 'session' | 'cookie' | 'passwords'> {
  const given = parseOptions(schema, options, 'fromLaravel')
  const app = readLaravelApp(source, given.config)
  const minutes = app.number('session.lifetime', 'SESSION_LIFETIME') ?? 120

  const guard = laravelSession({
    key: app.text('app.key', 'APP_KEY') ?? askFor('app.key', 'APP_KEY is not set'),
    previousKeys: envText(app.env, 'APP_PREVIOUS_KEYS'),
    cipher: app.text('app.cipher') as LaravelSessionOptions['cipher'],
    cookieName:
      app.text('session.cookie', 'SESSION_COOKIE') ??
      askFor('session.cookie', `SESSION_COOKIE is not set, and ${BY_AGE}`),
    sessions: placeOfSessions(app, given),
    idle: `${minutes}m`,
    encrypt: app.flag('session.encrypt', 'SESSION_ENCRYPT'),
    guard: guardOf(app),
    defaultGuard: app.text('auth.defaults.guard', 'AUTH_GUARD'),
    login: given.login,
    serialization: app.text('session.serialization') as LaravelSessionOptions['serialization'],
    cookiePath: app.text('session.path', 'SESSION_PATH'),
    expireOnClose: app.flag('session.expire_on_close', 'SESSION_EXPIRE_ON_CLOSE'),
  })

  return withoutUnset({
    stateful: fromEnv(app.env).stateful,
    tokenPrefix: app.text('sanctum.token_prefix', 'SANCTUM_TOKEN_PREFIX'),
    session: sessionLimits(minutes),
    cookie: cookieOf(app),
    passwords: passwordsOf(app),
    expiration: expirationOf(app),
    guards: [guard],
  })
}
