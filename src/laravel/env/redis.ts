// Where in Redis Laravel keeps its sessions, by the order of precedence in its connectors and its cache.
import { Code } from '../../env/config.ts'
import type { RedisClient } from '../../stores/redis/client.ts'
import { badOption } from '../../values/option.ts'
import { askFor, BY_AGE, type LaravelApp, needs, refuse } from './app.ts'
import { saidByUrl } from './snapshot.ts'

const GLOBAL = 'database.redis.options'

const KNOWN = `url database prefix options cluster serializer compression compression_level pack_ignore_numbers
  scheme host port path username password context ssl name alias parameters replication service failover scan exceptions
  persistent persistent_id timeout read_timeout read_write_timeout tcp_keepalive tcp_nodelay async_connect
  retry retry_interval max_retries command_retries backoff_algorithm backoff_base backoff_cap`

/** The variables that the framework's own config reads for the database of its two connections. */
const DATABASE_VARIABLES: Record<string, string> = { default: 'REDIS_DB', cache: 'REDIS_CACHE_DB' }

export interface Connection {
  name: string
  /** Of its settings. */
  path: string
  isCluster: boolean
}

export function sessionConnection(app: LaravelApp): Connection {
  const name = app.text('session.connection', 'SESSION_CONNECTION') ?? 'default'
  const [single, cluster] = [`database.redis.${name}`, `database.redis.clusters.${name}`]
  const isCluster = !app.value(single) && Boolean(app.value(cluster))
  return { name, path: isCluster ? cluster : single, isCluster }
}

function fromUrl(app: LaravelApp, { path }: Connection, key: string): string | undefined {
  if (app.isStated(`${path}.${key}`)) return undefined
  // A connection may be a URL and nothing else.
  const url = typeof app.value(path) === 'string' ? app.text(path) : app.text(`${path}.url`, 'REDIS_URL')
  return saidByUrl(url ?? '')[key]
}

/** The number of the connection's database. Undefined if nothing tells it. */
export function redisDatabase(app: LaravelApp, connection: Connection): number | undefined {
  const [path, variable] = [`${connection.path}.database`, DATABASE_VARIABLES[connection.name]]
  const number = fromUrl(app, connection, 'database') ?? app.number(path, variable)
  if (number !== undefined) return Number(number)
  if (app.value(connection.path)) return 0
  return app.hasConfig && variable ? Number(connection.name === 'cache') : undefined
}

function isAtLeast(app: LaravelApp, major: number, minor?: number): boolean {
  return app.isAtLeast(major, minor) ?? needs('version', "Laravel's Redis keys depend on it")
}

/** The places that may hold an option of the connection. The first that has it counts. */
const placesOf = ({ path, isCluster }: Connection): string[] =>
  isCluster ? [`${path}.options`, 'database.redis.clusters.options', GLOBAL] : [`${path}.options`, GLOBAL, path]

/** An empty prefix is a prefix. */
function prefixAt(app: LaravelApp, path: string, variable: string): string {
  const value = app.setting(path, variable)
  return value === undefined ? askFor(path, `${variable} is not set, and ${BY_AGE}`) : String(value || '')
}

function clientPrefix(app: LaravelApp, connection: Connection, isPredis: boolean): string {
  const own = fromUrl(app, connection, 'prefix') ?? app.setting(`${connection.path}.prefix`) ?? undefined
  if (own !== undefined && (isPredis || (!connection.isCluster && isAtLeast(app, 9, 12)))) return String(own || '')
  const place = placesOf(connection).find((each) => app.value(`${each}.prefix`) !== undefined)
  return prefixAt(app, `${place ?? GLOBAL}.prefix`, 'REDIS_PREFIX')
}

/** Until Laravel 11, a colon followed the cache's prefix. */
function cachePrefix(app: LaravelApp): string {
  const store = `cache.stores.${app.text('session.store', 'SESSION_STORE') ?? 'redis'}`
  const driver = app.text(`${store}.driver`) ?? 'redis'
  if (driver !== 'redis') refuse(`${store}.driver`, `the sessions are in a store of the driver ${driver}`, "'redis'")
  app.refuseUnknown(store, 'driver connection lock_connection prefix events')

  const own = app.text('session.prefix')
  if (own && isAtLeast(app, 13, 20)) return own
  const prefix = app.setting(`${store}.prefix`) ?? prefixAt(app, 'cache.prefix', 'CACHE_PREFIX')
  return prefix ? `${prefix}${isAtLeast(app, 11) ? '' : ':'}` : ''
}

/** phpredis may pack each value. Its constants are numbers in a resolved config: 0 for none, and 1 for PHP's format. */
function refusePacking(app: LaravelApp, connection: Connection): void {
  for (const option of ['serializer', 'compression']) {
    const path = placesOf(connection)
      .map((place) => `${place}.${option}`)
      .find((each) => app.value(each) !== undefined)
    const value = path && app.value(path)
    const name = value instanceof Code ? value.text.replace(/^\\?Redis::/, '') : String(value || 0)
    if (!path || /^(0|[A-Z]+_NONE)$/.test(name)) continue
    // Until Laravel 11.39, the cache serialised such a value a second time.
    if (option === 'serializer' && /^(1|SERIALIZER_PHP)$/.test(name) && isAtLeast(app, 11, 39)) continue
    refuse(path, 'phpredis then stores sessions in a form that cannot be read here', '0')
  }
}

/** With another database or a second prefix, Node would find no login, and `revokeAll` would end none. */
function checkClient(app: LaravelApp, connection: Connection, client: RedisClient, hasPrefix: boolean): void {
  const { options, condition } = Object(client)
  if (options?.keyPrefix && hasPrefix) {
    throw badOption('fromLaravel option "redis"', "must have no keyPrefix, since Laravel's own prefix is added already")
  }
  if (!options || connection.isCluster) return
  const [ours, theirs] = [condition?.select ?? options.db ?? options.database ?? 0, redisDatabase(app, connection)]
  if (theirs === undefined || Number(ours) === theirs) return
  const problem = `the sessions are in database ${theirs}, and the redis client uses ${ours}. laravelRedisUrl() gives the URL`
  refuse(`${connection.path}.database`, problem, String(ours))
}

/** All of the key that stands before a session's id. */
export function redisPrefix(app: LaravelApp, client: RedisClient): string {
  const connection = sessionConnection(app)
  const library = app.text('database.redis.client', 'REDIS_CLIENT') ?? 'phpredis'
  if (library !== 'phpredis' && library !== 'predis') {
    refuse('database.redis.client', `how ${library} names its keys is not known`, "'phpredis'")
  }
  for (const place of [connection.path, ...placesOf(connection)]) app.refuseUnknown(place, KNOWN)
  if (library === 'phpredis') refusePacking(app, connection)
  if (connection.isCluster && library === 'predis') {
    const place = placesOf(connection).find((each) => app.value(`${each}.cluster`) !== undefined) ?? GLOBAL
    const path = `${place}.cluster`
    if (app.text(path) !== 'redis') refuse(path, 'Predis then spreads the keys over the servers by itself', "'redis'")
  }
  const prefix = clientPrefix(app, connection, library === 'predis')
  checkClient(app, connection, client, prefix !== '')
  return prefix + cachePrefix(app)
}
