// A snapshot is Laravel's resolved configuration without its secrets, and under `code` what only its PHP can tell.
import { readFileSync } from 'node:fs'
import { type Branch, isBranch, type Value } from '../../env/config.ts'
import { decodeText } from '../../env/dotenv.ts'
import { badOption } from '../../values/option.ts'
import { messageOf } from '../../values/redact.ts'

const FORMAT = 1

/** Stands for a setting that is set, and whose value the snapshot does not hold. */
export const LEFT_OUT = '(left out)'

const REDIS = '{prefix,serializer,compression,cluster}'

/** Only what is listed here is kept, so a secret under a name that we do not know stays out. `*` is any key. */
const KEPT = [
  'app.{env,timezone,cipher}',
  'auth.defaults.{guard,provider}',
  'auth.guards.*.{driver,provider,remember}',
  'auth.providers.*.{driver,model,table,connection}',
  'auth.password_timeout',
  'session.{driver,lifetime,expire_on_close,encrypt,files,connection,table,store,prefix,serialization}',
  'session.{cookie,path,domain,secure,same_site,partitioned}',
  'cache.prefix',
  'cache.stores.*.{driver,prefix}',
  'database.default',
  'database.connections.*.{driver,database,prefix,timezone}',
  'database.redis.client',
  'database.redis.*.database',
  `database.redis.*.${REDIS}`,
  `database.redis.*.options.${REDIS}`,
  `database.redis.clusters.*.${REDIS}`,
  `database.redis.clusters.*.options.${REDIS}`,
  'hashing.{driver,rehash_on_login}',
  'hashing.{bcrypt,argon}.{rounds,memory,time,threads}',
  'sanctum.{guard,expiration,token_prefix}',
  'sanctum.{guard,stateful,middleware}.*',
  'fortify.{guard,username}',
  'fortify.{features,middleware}.*',
  'fortify.pipelines.login.*',
  'fortify-options.two-factor-authentication.confirm',
  'code.*',
  'code.*.*',
  'code.providers.*.*',
].map((pattern) => pattern.split('.').map((part) => part.replace(/[{}]/g, '').split(',')))

/** What a connection's `url` says of where its data is. As in Laravel, that outranks the settings beside it. */
export function saidByUrl(url: string): Record<string, string> {
  const [, path, query] = /^[^/]*\/\/[^/?#]*(?:\/([^?#@]*))?(?:\?([^#]*))?$/.exec(url) ?? []
  const parameters = [...new URLSearchParams(query)].filter(([name]) => ['database', 'prefix'].includes(name))
  return { ...(path && { database: path }), ...Object.fromEntries(parameters) }
}

function kept(value: Value, patterns: string[][][], path: string): Value {
  if (value === null) return null
  if (!isBranch(value)) return patterns.some((pattern) => pattern.length === 0) ? value : LEFT_OUT
  if (!patterns.some((pattern) => pattern.length > 0)) return LEFT_OUT
  const { url } = value
  const hasUrl = path.startsWith('.database.') && typeof url === 'string'
  const entries = Object.entries<Value>(hasUrl ? { ...value, ...saidByUrl(url), url: null } : value).map(
    ([key, each]) => {
      const below = patterns.filter(([keys = []]) => keys.includes(key) || keys.includes('*'))
      return [
        key,
        kept(
          each,
          below.map((pattern) => pattern.slice(1)),
          `${path}.${key}`,
        ),
      ] as const
    },
  )
  // PHP's lists stay lists, for whoever reads the file.
  return Array.isArray(value) ? (entries.map(([, each]) => each) as object as Branch) : Object.fromEntries(entries)
}

/** `resolved` is what the app's PHP gave. */
export function snapshotOf(resolved: Branch): object {
  const { app, ...others } = kept(resolved, KEPT, '') as Branch
  // The variables have the last word on keys, so that a rotation needs no new snapshot.
  return { snapshot: FORMAT, app: { ...(app as Branch), key: LEFT_OUT, previous_keys: LEFT_OUT }, ...others }
}

function parsed(file: string): unknown {
  try {
    return JSON.parse(decodeText(readFileSync(file)))
  } catch (error) {
    // A syntax error quotes the text, and this may be a file of secrets that was named by mistake.
    const why = error instanceof SyntaxError ? 'it is not JSON' : messageOf(error)
    throw badOption('fromLaravel option "snapshot"', `cannot be read: ${why}`)
  }
}

export function readSnapshot(given: string | object): Branch {
  const values = typeof given === 'string' ? parsed(given) : given
  if (isBranch(values) && values.snapshot === FORMAT) return values
  throw badOption('fromLaravel option "snapshot"', 'must be what `npx sanctum snapshot` printed, or the path of that')
}
