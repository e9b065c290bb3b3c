// Laravel's .env gives a connection as several variables, and Node's drivers take one URL.

import { Code } from '../../env/config.ts'
import { type Address, addressOfEnv, namesDatabase } from '../../env/database.ts'
import { type Env, envExact, envNumber, envText, lazyEnv } from '../../env/variables.ts'
import { badOption } from '../../values/option.ts'
import { type LaravelApp, readLaravelApp, seenFromHere } from './app.ts'
import { redisDatabase, sessionConnection } from './redis.ts'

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

const DATABASE_KEYS = {
  DB_CONNECTION: 'driver',
  DB_URL: 'url',
  DATABASE_URL: 'url',
  DB_HOST: 'host',
  DB_PORT: 'port',
  DB_DATABASE: 'database',
  DB_USERNAME: 'username',
  DB_PASSWORD: 'password',
  DB_SOCKET: 'unix_socket',
  DB_SSLMODE: 'sslmode',
}

const REDIS_KEYS = {
  REDIS_URL: 'url',
  REDIS_SCHEME: 'scheme',
  REDIS_HOST: 'host',
  REDIS_PORT: 'port',
  REDIS_USERNAME: 'username',
  REDIS_PASSWORD: 'password',
}

/** A connection's settings, under the names of their stock variables. Those fill in what its config does not tell. */
function asVariables(app: LaravelApp, path: string, keys: Record<string, string>): Env {
  return lazyEnv(Object.keys(keys), (name) => {
    const value = app.own(`${path}.${keys[name]}`)
    const isTold = value !== undefined && (value === null || typeof value !== 'object')
    return isTold ? String(value ?? '') : envExact(app.env, name)
  })
}

/** In PHP, `require` checks no certificate. pg calls that `no-verify`. */
function sslMode(env: Env): string | undefined {
  const mode = envText(env, 'DB_SSLMODE') ?? 'prefer'
  if (['disable', 'allow', 'prefer'].includes(mode)) return undefined
  return mode === 'require' ? 'no-verify' : mode
}

export function defaultConnection(source: string | object): { address: Address; env: Env } {
  const app = readLaravelApp(source)
  const name = app.own('database.default')
  const path = `database.connections.${typeof name === 'string' ? name : envText(app.env, 'DB_CONNECTION')}`
  const env = asVariables(app, path, DATABASE_KEYS)
  if (!namesDatabase(env)) throw badOption('laravelDatabaseUrl', 'needs DB_CONNECTION or DB_URL')
  const address = addressOfEnv(env, app.folder ?? '.')
  return {
    address: address.dialect === 'sqlite' ? { ...address, file: seenFromHere(app, address.file) } : address,
    env,
  }
}

/**
 * The address of a Laravel app's database, from its default connection. For SQLite it is the path of the file.
 * `source` is the path of the app's `.env`, or its variables.
 *
 * @example
 * const db = new pg.Pool({ connectionString: laravelDatabaseUrl('/srv/shop/.env') })
 */
export function laravelDatabaseUrl(source: string | object): string {
  const { address, env } = defaultConnection(source)
  if (address.dialect === 'sqlite') return address.file
  const options = address.connection as PoolOptions
  const url = options.uri ?? options.connectionString ?? urlOf(address.dialect, options)
  if (address.dialect === 'mysql') return withParameter(url, 'socketPath', options.socketPath)
  return /[?&]sslmode=/.test(url) ? url : withParameter(url, 'sslmode', sslMode(env))
}

/**
 * The address of the Redis database that holds a Laravel app's sessions, from the connection that they use.
 * `source` is the path of the app's `.env`, or its variables.
 *
 * @example
 * const redis = new Redis(laravelRedisUrl('/srv/shop/.env'))
 */
export function laravelRedisUrl(source: string | object): string {
  const app = readLaravelApp(source)
  const connection = sessionConnection(app)
  const settings = app.own(connection.path)
  const isStock = ['default', 'cache'].includes(connection.name)
  if (connection.isCluster || (!isStock && (!settings || settings instanceof Code))) {
    throw badOption('laravelRedisUrl', `cannot know the Redis connection "${connection.name}". Write its URL yourself`)
  }
  const env = asVariables(isStock ? app : { ...app, env: {} }, connection.path, REDIS_KEYS)
  if (!isStock && Object.values(REDIS_KEYS).some((key) => app.own(`${connection.path}.${key}`) instanceof Code)) {
    throw badOption('laravelRedisUrl', `cannot work out the connection "${connection.name}". Write its URL yourself`)
  }
  const database = redisDatabase(app, connection) ?? Number(connection.name === 'cache')

  const url = envText(env, 'REDIS_URL')?.replace(/^tls:/, 'rediss:').replace(/^tcp:/, 'redis:')
  if (url) return url.replace(/^(\w+:\/\/[^/?]*)\/?(?=\?|$)/, `$1/${database}`)
  const [, tls, host = ''] = /^(?:(tls):\/\/|tcp:\/\/)?(.*)$/.exec(envText(env, 'REDIS_HOST') ?? '127.0.0.1') ?? []
  return urlOf(tls || envText(env, 'REDIS_SCHEME') === 'tls' ? 'rediss' : 'redis', {
    host,
    port: envNumber(env, 'REDIS_PORT') ?? 6379,
    user: envText(env, 'REDIS_USERNAME'),
    password: envExact(env, 'REDIS_PASSWORD'),
    database: String(database),
  })
}
