// Laravel's .env gives a connection as several variables, and Node's drivers take one URL.
import { addressOfEnv, namesDatabase } from '../../env/database.ts'
import { type Env, envExact, envNumber, envText } from '../../env/variables.ts'
import { badOption } from '../../values/option.ts'
import { readLaravelApp } from './app.ts'

interface Server {
  host: string
  port: number
  user?: string
  password?: string
  database: string
}

/** The pool options that `addressOfEnv` gives: a URL, or else its parts. */
type PoolOptions = Server & { uri?: string; connectionString?: string; socketPath?: string }

function urlOf(scheme: string, { host, port, user = '', password = '', database }: Server): string {
  const login = encodeURIComponent(user) + (password && `:${encodeURIComponent(password)}`)
  const place = host.includes(':') ? `[${host.replace(/^\[|\]$/g, '')}]` : encodeURIComponent(host)
  return `${scheme}://${login && `${login}@`}${place}:${port}/${encodeURIComponent(database)}`
}

const withParameter = (url: string, name: string, value: string | undefined): string =>
  value ? `${url}${url.includes('?') ? '&' : '?'}${name}=${encodeURIComponent(value)}` : url

/** In PHP, `require` checks no certificate. pg calls that `no-verify`. */
function sslMode(env: Env): string | undefined {
  const mode = envText(env, 'DB_SSLMODE') ?? 'prefer'
  if (['disable', 'allow', 'prefer'].includes(mode)) return undefined
  return mode === 'require' ? 'no-verify' : mode
}

/**
 * The address of a Laravel app's database, from its `DB_*` variables. For SQLite it is the path of the file.
 * `source` is the path of the app's `.env`, or its variables.
 *
 * @example
 * const db = new pg.Pool({ connectionString: laravelDatabaseUrl('/srv/shop/.env') })
 */
export function laravelDatabaseUrl(source: string | object): string {
  const { env, folder = '.' } = readLaravelApp(source)
  if (!namesDatabase(env)) throw badOption('laravelDatabaseUrl', 'needs DB_CONNECTION or DB_URL')
  const address = addressOfEnv(env, folder)
  if (address.dialect === 'sqlite') return address.file
  const options = address.connection as PoolOptions
  const url = options.uri ?? options.connectionString ?? urlOf(address.dialect, options)
  if (address.dialect === 'mysql') return withParameter(url, 'socketPath', options.socketPath)
  return /[?&]sslmode=/.test(url) ? url : withParameter(url, 'sslmode', sslMode(env))
}

/**
 * The address of the Redis database that holds a Laravel app's sessions, from its `REDIS_*` variables.
 * `source` is the path of the app's `.env`, or its variables.
 *
 * @example
 * const redis = new Redis(laravelRedisUrl('/srv/shop/.env'))
 */
export function laravelRedisUrl(source: string | object): string {
  const app = readLaravelApp(source)
  const { env } = app
  const connection = app.text('session.connection', 'SESSION_CONNECTION') ?? 'default'
  if (connection !== 'default' && connection !== 'cache') {
    throw badOption('laravelRedisUrl', `cannot know the Redis connection "${connection}". Write its URL yourself`)
  }
  const database = connection === 'cache' ? (envNumber(env, 'REDIS_CACHE_DB') ?? 1) : (envNumber(env, 'REDIS_DB') ?? 0)

  const url = envText(env, 'REDIS_URL')?.replace(/^tls:/, 'rediss:').replace(/^tcp:/, 'redis:')
  if (url) return url.replace(/^(\w+:\/\/[^/?]*)\/?(?=\?|$)/, `$1/${database}`)
  const [, tls, host = ''] = /^(?:(tls):\/\/|tcp:\/\/)?(.*)$/.exec(envText(env, 'REDIS_HOST') ?? '127.0.0.1') ?? []
  return urlOf(tls ? 'rediss' : 'redis', {
    host,
    port: envNumber(env, 'REDIS_PORT') ?? 6379,
    user: envText(env, 'REDIS_USERNAME'),
    password: envExact(env, 'REDIS_PASSWORD'),
    database: String(database),
  })
}
