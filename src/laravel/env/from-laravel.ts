import { join, resolve } from 'node:path'
import * as v from 'valibot'
import type { SessionGuard } from '../../contracts/session-guard.ts'
import { Code, isBranch, OTHERS } from '../../env/config.ts'
import { envText } from '../../env/variables.ts'
import { fromEnv, sessionLimits, withoutUnset } from '../../env.ts'
import type { SanctumOptions } from '../../options.ts'
import type { RedisClient } from '../../stores/redis/client.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { badOption, flag, group, parseOptions } from '../../values/option.ts'
import { CSRF_COOKIE } from '../cookies.ts'
import { laravelSession } from '../guard.ts'
import type { LaravelSessionOptions } from '../options.ts'
import { askFor, BY_AGE, type LaravelApp, needs, readLaravelApp, refuse, seenFromHere } from './app.ts'
import { authOf } from './auth.ts'
import { passwordsOf } from './passwords.ts'
import { redisPrefix } from './redis.ts'
import { settle } from './settle.ts'
import { LEFT_OUT } from './snapshot.ts'
import { statefulOf } from './stateful.ts'
import { sessionTable } from './tables.ts'

/** What `fromLaravel` cannot find in Laravel's files. */
export interface FromLaravelOptions {
  /** A handle on Laravel's database. It is needed for `SESSION_DRIVER=database`. */
  database?: Database
  /** A client on the Redis database of Laravel's sessions. It is needed for `SESSION_DRIVER=redis`. */
  redis?: RedisClient
  /** As the `login` option of `laravelSession`. Default: false. */
  login?: boolean
  /** What `npx sanctum snapshot` printed, parsed or as the path of its file. It is read in place of the app's config. */
  snapshot?: string | object
  /** Settings by their names in Laravel's config, such as `session.cookie`. They outrank what is read. */
  config?: Readonly<Record<string, string | number | boolean | null | undefined>>
  /** Laravel's major version, on which its Redis keys depend. Default: the one in the snapshot or in `composer.lock`. */
  version?: number
}

/** The `beside` option, with what `doctor` needs to put it to the test. */
export interface Beside {
  settle(options: object): object
  /** The app's folder, unless only its variables were given. */
  folder: string | undefined
  config: FromLaravelOptions['config']
  /** The same, as it would be with this snapshot. */
  withSnapshot(snapshot: object): Beside
}

const SESSION_KEYS = `driver lifetime expire_on_close encrypt files connection table store prefix serialization
  cookie path domain secure same_site partitioned http_only lottery block block_store block_lock_seconds block_wait_seconds`

const SANCTUM_KEYS = 'stateful guard expiration token_prefix middleware last_used_at prefix routes'

/** The stock entry of `app.previous_keys`. */
const KEYS_FROM_VARIABLE = /^(\.{3})?array_filter\(explode\(',',(\(string\))?env\('APP_PREVIOUS_KEYS',''\)\),?\)$/

/** Finds no login. It keeps this side from setting a CSRF cookie over Laravel's. */
const NO_SESSIONS: SessionGuard = { csrfName: CSRF_COOKIE, find: () => undefined }

const stated = v.nullish(v.union([v.string(), v.number(), v.boolean()], 'must be text, a number, a boolean or null'))

const schema = group({
  database: v.optional(v.custom<Database>(() => true)),
  redis: v.optional(v.custom<RedisClient>(() => true)),
  login: flag(false),
  snapshot: v.optional(v.custom<string | object>(() => true)),
  config: v.optional(v.record(v.string(), stated, 'must be an object of settings'), {}),
  version: v.optional(v.pipe(v.number('must be a number'), v.minValue(7, 'must be 7 or more'))),
})

function placeOfSessions(app: LaravelApp, given: FromLaravelOptions): LaravelSessionOptions['sessions'] {
  const driver =
    app.text('session.driver', 'SESSION_DRIVER') ?? askFor('session.driver', `SESSION_DRIVER is not set, and ${BY_AGE}`)
  const since = `Laravel's session driver is ${driver}`
  if (driver === 'database') return { database: given.database ?? needs('database', since), table: sessionTable(app) }
  if (driver === 'redis') {
    const redis = given.redis ?? needs('redis', since)
    return { redis, prefix: redisPrefix(app, redis) }
  }
  if (driver !== 'file') {
    throw badOption("Laravel's session driver", `must be database, redis or file, not ${driver} ("session.driver")`)
  }
  const folder = app.text('session.files') ?? (app.folder && join(app.folder, 'storage/framework/sessions'))
  const path = resolve(app.folder ?? '', folder ?? askFor('session.files', 'no variable names the folder'))
  return { folder: seenFromHere(app, path) }
}

function previousKeysOf(app: LaravelApp): LaravelSessionOptions['previousKeys'] {
  const path = 'app.previous_keys'
  const value = app.value(path)
  const only = isBranch(value) && Object.keys(value).length === 1 ? value[OTHERS] : value
  const isStock = only instanceof Code && KEYS_FROM_VARIABLE.test(only.text)
  const isUnseen = value === LEFT_OUT || (value === undefined && !app.isResolved)
  return isStock || isUnseen ? envText(app.env, 'APP_PREVIOUS_KEYS') : app.list(path)
}

function rememberOf(app: LaravelApp, guard: string): LaravelSessionOptions['remember'] {
  const path = `auth.guards.${guard}.remember`
  const minutes = app.number(path)
  if (minutes === 0) refuse(path, 'its remember cookie has no lifetime', 'null')
  return minutes ? `${minutes}m` : undefined
}

function sessionGuard(app: LaravelApp, guard: string, minutes: number, given: FromLaravelOptions): SessionGuard {
  app.refuseUnknown('session', SESSION_KEYS)
  return laravelSession({
    key: app.text('app.key', 'APP_KEY') ?? askFor('app.key', 'APP_KEY is not set'),
    previousKeys: previousKeysOf(app),
    cipher: app.text('app.cipher') as LaravelSessionOptions['cipher'],
    cookieName:
      app.text('session.cookie', 'SESSION_COOKIE') ??
      askFor('session.cookie', `SESSION_COOKIE is not set, and ${BY_AGE}`),
    sessions: placeOfSessions(app, given),
    idle: `${minutes}m`,
    encrypt: app.flag('session.encrypt', 'SESSION_ENCRYPT'),
    guard,
    defaultGuard: app.text('auth.defaults.guard', 'AUTH_GUARD'),
    login: given.login,
    remember: rememberOf(app, guard),
    serialization: app.text('session.serialization') as LaravelSessionOptions['serialization'],
    cookiePath: app.text('session.path', 'SESSION_PATH'),
    expireOnClose: app.flag('session.expire_on_close', 'SESSION_EXPIRE_ON_CLOSE'),
  })
}

/** No variable tells it. Taken for "no limit", it would let in the tokens that Laravel refuses as expired. */
function expirationOf(app: LaravelApp): SanctumOptions['expiration'] {
  const path = 'sanctum.expiration'
  if (!app.hasConfig && app.setting(path) === undefined) askFor(path, 'no config folder says whether tokens expire')
  const minutes = app.number(path)
  return minutes ? `${minutes}m` : undefined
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
 * Options for `createSanctum` from a Laravel app: its sessions, cookies, hashing, stateful domains and token settings.
 * `source` is the path of its `.env` file, or an object of its variables. Given a path, it reads the app's config cache,
 * or else its `config` folder. A setting that it cannot know or follow is named in an error, here or from `createSanctum`.
 *
 * @example
 * createSanctum({ ...fromLaravel('/srv/shop/.env', { database: db }), store: sqlStore(db), users: sqlUsers(db) })
 */
export function fromLaravel(
  source: string | object,
  options?: FromLaravelOptions,
): Pick<
  SanctumOptions,
  'guards' | 'stateful' | 'tokenPrefix' | 'expiration' | 'session' | 'cookie' | 'passwords' | 'beside'
> {
  const given = parseOptions(schema, options, 'fromLaravel')
  const app = readLaravelApp(source, given)
  const minutes = app.number('session.lifetime', 'SESSION_LIFETIME') ?? 120
  app.refuseUnknown('sanctum', SANCTUM_KEYS)
  const auth = authOf(app)
  if (!auth.guard && given.login) refuse('sanctum.guard', 'it is empty, so Sanctum accepts no login', "'web'")
  const guard = auth.guard ? sessionGuard(app, auth.guard, minutes, given) : NO_SESSIONS
  const stateful = statefulOf(app)

  const read = withoutUnset({
    stateful: stateful ?? fromEnv(app.env).stateful,
    tokenPrefix: app.text('sanctum.token_prefix', 'SANCTUM_TOKEN_PREFIX'),
    session: sessionLimits(minutes),
    cookie: cookieOf(app),
    passwords: passwordsOf(app),
    expiration: expirationOf(app),
    guards: [guard],
  })
  const isInDatabase = auth.guard && app.text('session.driver', 'SESSION_DRIVER') === 'database'
  const sessionDatabase = isInDatabase ? given.database : undefined
  const beside: Beside = {
    folder: app.folder,
    config: given.config,
    settle: (all) => settle({ ...auth, app, options: read, isStatefulUnknown: !stateful, sessionDatabase }, all),
    withSnapshot(snapshot) {
      // A snapshot has no keys, and beside a config cache the variables need have none either.
      const keys = { 'app.key': auth.guard && app.text('app.key', 'APP_KEY'), 'app.previous_keys': null }
      return fromLaravel(source, { ...options, snapshot, config: { ...keys, ...given.config } }).beside as Beside
    },
  }
  return { ...read, beside }
}
