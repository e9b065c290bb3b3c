import * as v from 'valibot'
import type { RedisClient } from '../stores/redis/client.ts'
import { tableName } from '../stores/sql/connection.ts'
import type { Database } from '../stores/sql/drivers/index.ts'
import { type Duration, positiveDuration } from '../values/duration.ts'
import { badOption, flag, group, having, type Parsed, parseOptions, text } from '../values/option.ts'
import { CIPHERS, type Cipher, keyBytes, keyLength } from './codec/encrypter.ts'

/** Each option repeats one setting of the Laravel app, and must agree with it. */
export interface LaravelSessionOptions {
  /** `APP_KEY`, with its `base64:`. Undefined is an error, and compiles so that `process.env` needs no cast. */
  key: string | undefined
  /** `APP_PREVIOUS_KEYS`: a list, or one string with commas. */
  previousKeys?: string | readonly string[]
  /** `app.cipher`. Default: `AES-256-CBC`. */
  cipher?: Cipher | Uppercase<Cipher>
  /** `session.cookie`, such as `laravel-session`. Laravel derives it from `APP_NAME`, differently by version. */
  cookieName: string
  /** Where `SESSION_DRIVER` keeps them. `prefix` is all of the Redis key that stands before the session id. */
  sessions: { database: Database; table?: string } | { redis: RedisClient; prefix: string } | { folder: string }
  /** `SESSION_LIFETIME`. Default: that variable, as `fromEnv` read it or as this process has it, or else `120m`. */
  idle?: Duration
  /** `SESSION_ENCRYPT`. Default: false. */
  encrypt?: boolean
  /** The name of the guard in `config/auth.php`. Default: `web`. */
  guard?: string
  /** `auth.defaults.guard`. Laravel's table of sessions has an index by user for this guard alone. Default: `web`. */
  defaultGuard?: string
  /** For an app or package that replaces `Illuminate\Auth\SessionGuard`. */
  guardClass?: string
  /** For a guard whose provider is not users: the key of that kind in `owners`. */
  ownerType?: string
  /** Makes this side's CSRF route, login and logout work on Laravel's own sessions and cookies. Default: false. */
  login?: boolean
  /** `session.serialization`, for sessions that are made here. Default: that of the browser's session, or `php`. */
  serialization?: 'php' | 'json'
  /** How a session records the password: its hash, or the HMAC that Laravel takes since 12.45. Default: `hash`. */
  passwordRecord?: 'hash' | 'hmac'
  /** The guard's `remember`: how long a browser keeps the remember cookie. Default: `400d`, as in Laravel. */
  remember?: Duration
  /** `SESSION_PATH`. The cookies' other attributes come from the `cookie` option of `createSanctum`. Default: `/`. */
  cookiePath?: string
  /** `SESSION_EXPIRE_ON_CLOSE`. Default: false. */
  expireOnClose?: boolean
}

/** Which handles work is the drivers' business, and they refuse the others by name. */
const database = v.custom<Database>((db) => Object(db) === db, 'must be a handle that sqlStore takes')

const guardName = v.optional(v.pipe(text, v.regex(/^[\w-]+$/, 'must be the name of a guard, such as "web"')), 'web')

const PLACES = {
  database: v.strictObject({
    database,
    table: v.optional(tableName, 'sessions'),
  }),
  redis: v.strictObject({
    redis: having<RedisClient>(['eval'], 'must be a client from ioredis or redis'),
    prefix: v.string('must be a string'),
  }),
  folder: v.strictObject({ folder: text }),
}

const place = v.lazy((value) => {
  const [named, ...others] = Object.entries(PLACES).filter(([name]) => name in Object(value))
  return named && others.length === 0 ? named[1] : v.never('must have exactly one of database, redis and folder')
})

const keyList = v.pipe(
  v.unknown(),
  v.transform((keys) => (typeof keys === 'string' ? keys.split(',').filter(Boolean) : keys)),
  v.array(text, 'must be a list of keys, or one string with commas'),
)

const entries = {
  key: v.pipe(v.string("must be the Laravel app's APP_KEY"), v.nonEmpty('must not be empty')),
  previousKeys: v.optional(keyList, []),
  cipher: v.optional(v.pipe(text, v.toLowerCase(), v.picklist(CIPHERS)), 'aes-256-cbc'),
  cookieName: v.pipe(text, v.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be a valid cookie name')),
  sessions: place,
  idle: v.optional(positiveDuration),
  encrypt: flag(false),
  guard: guardName,
  defaultGuard: guardName,
  guardClass: v.optional(
    v.pipe(text, v.regex(/^\w+(\\\w+)*$/, 'must be a PHP class name, with no backslash before it')),
    'Illuminate\\Auth\\SessionGuard',
  ),
  ownerType: v.optional(text),
  login: flag(false),
  serialization: v.optional(v.picklist(['php', 'json'])),
  passwordRecord: v.optional(v.picklist(['hash', 'hmac']), 'hash'),
  remember: v.optional(positiveDuration, '400d'),
  cookiePath: v.optional(v.pipe(text, v.regex(/^\/[\w./~%-]*$/, 'must be a path such as "/"')), '/'),
  expireOnClose: flag(false),
}

export type Settings = Parsed<typeof entries>

/** A Laravel guard gives its settings under this key, to `doctor`. Through a function, so that no log shows the key. */
export const SETTINGS = Symbol.for('sanctum-ts.laravel-settings')

export function parseSettings(options: unknown): Settings {
  const settings = parseOptions(group(entries), options, 'laravelSession')
  const { key, previousKeys, cipher } = settings
  const length = keyLength(cipher)
  const unfit = [key, ...previousKeys].findIndex((each) => keyBytes(each).length !== length)
  if (unfit < 0) return settings
  throw badOption(
    `laravelSession option "${unfit === 0 ? 'key' : `previousKeys.${unfit - 1}`}"`,
    `must hold ${length} bytes for ${cipher}. Give it as Laravel has it, with its "base64:"`,
  )
}
