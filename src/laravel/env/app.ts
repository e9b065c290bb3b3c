// What can be known of a Laravel app: from a snapshot, from its config cache, or else from its config/ files and .env.
// A variable counts only as the app's config uses it: older apps ignore some, and the defaults differ by version.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { Code, type Config, isBranch, OTHERS, readConfig, type Scalar, type Value, valueAt } from '../../env/config.ts'
import { readDotenv } from '../../env/files.ts'
import { type Env, envExact, envFlag, envNumber, envValue, lazyEnv } from '../../env/variables.ts'
import { badOption } from '../../values/option.ts'
import { LEFT_OUT, readSnapshot } from './snapshot.ts'

/** What the caller says of the app. */
export interface Stated {
  /** Settings by their names in Laravel's config. */
  config?: Readonly<Record<string, Scalar | undefined>>
  snapshot?: string | object
  version?: number
}

export interface LaravelApp {
  env: Env
  /** Undefined if only variables were given. */
  folder: string | undefined
  /** Whether its configuration is in sight. Only then does a missing setting mean that the default holds. */
  hasConfig: boolean
  isResolved: boolean
  isStated(path: string): boolean
  /** What the app's configuration has there, whatever the caller stated. */
  own(path: string): Value | undefined
  /** What the caller stated, or else the same. */
  value(path: string): Value | undefined
  /**
   * A single setting such as `session.cookie`. Where the framework's own config would fill it in, it is the value of
   * `variable`. Undefined if that is not set either. It throws if it cannot be worked out.
   */
  setting(path: string, variable?: string): Scalar | undefined
  /** A setting that is text. Undefined if it is null or empty. */
  text(path: string, variable?: string): string | undefined
  number(path: string, variable?: string): number | undefined
  flag(path: string, variable?: string): boolean | undefined
  /** A list of texts. A single text stands for those between its commas. */
  list(path: string): string[] | undefined
  /** Throws if the array there sets a key that is not among these words. It may be one that decides who gets in. */
  refuseUnknown(path: string, known: string): void
  /** Whether Laravel has this version or a later one. Undefined if nothing tells. */
  isAtLeast(major: number, minor?: number): boolean | undefined
  /** Whether composer.lock lists this package. */
  hasPackage(name: string): boolean
}

export const BY_AGE = 'its default depends on the age of the app'

const NEEDS_PHP =
  'only PHP can work out what its config file says (`npx sanctum snapshot` and `php artisan config:cache` have it do so)'

export function askFor(path: string, why: string = NEEDS_PHP): never {
  throw badOption(
    'fromLaravel',
    `cannot know Laravel's "${path}": ${why}. Give it as config: { '${path}': ... }. ` +
      `To see it, run: php artisan config:show ${path.split('.')[0]}`,
  )
}

/** For a setting that we can read and cannot follow. `instead` is the value, as code, with which we would go on. */
export function refuse(path: string, problem: string, instead: string): never {
  throw badOption(
    'fromLaravel',
    `cannot follow Laravel's "${path}": ${problem}. If that does not matter here, give config: { '${path}': ${instead} }`,
  )
}

export function needs(option: string, why: string): never {
  throw badOption(`fromLaravel option "${option}"`, `is required, since ${why}`)
}

/** A config cache has absolute paths, which may be a container's. The same place is then looked for in the app's folder. */
export function seenFromHere({ folder }: LaravelApp, path: string): string {
  const [, inApp] = /^.*\/((?:storage|database)\/.+)$/.exec(path) ?? []
  const moved = folder !== undefined && inApp ? join(folder, inApp) : path
  return existsSync(path) || !existsSync(moved) ? path : moved
}

/** Since Laravel 11, the framework's config fills in a file's missing keys, and the missing entries of these. */
const MERGED = /^(auth\.guards|auth\.providers|cache\.stores|database\.connections)\.[^.]+|^[^.]+\.[^.]+/

function lockedVersion(folder: string | undefined, name: string): string | undefined {
  const lock = folder && join(folder, 'composer.lock')
  const text = lock && existsSync(lock) ? readFileSync(lock, 'utf8') : ''
  return new RegExp(`"name":\\s*"${name}",\\s*"version":\\s*"v?([^"]*)`).exec(text)?.[1]
}

function configOf(folder: string | undefined, env: Env, snapshot: Stated['snapshot']): Config {
  if (snapshot !== undefined) return { values: readSnapshot(snapshot), isResolved: true }
  return folder === undefined ? { values: {}, isResolved: false } : readConfig(folder, env)
}

/** `source` is the path of the app's `.env` file, or its variables. */
export function readLaravelApp(source: string | object, given: Stated = {}): LaravelApp {
  if (!source || !['string', 'object'].includes(typeof source)) {
    throw badOption("Laravel's environment", 'must be the path of its .env file, or an object of its variables')
  }
  const folder = typeof source === 'string' ? dirname(resolve(source)) : undefined
  const env = typeof source === 'string' ? readDotenv(source) : (source as Env)
  const { values, isResolved } = configOf(folder, env, given.snapshot)
  const stated = given.config ?? {}

  const isStated = (path: string): boolean => stated[path] !== undefined
  const own = (path: string): Value | undefined => valueAt(values, path)
  const value = (path: string): Value | undefined => (isStated(path) ? stated[path] : own(path))

  const version = given.version
    ? `${given.version}.999`
    : (own('code.version') ?? lockedVersion(folder, 'laravel/framework'))
  const [, ownMajor, ownMinor] = /^(\d+)\.(\d+)?/.exec(String(version)) ?? []
  const isAtLeast: LaravelApp['isAtLeast'] = (major, minor = 0) =>
    ownMajor ? (Number(ownMajor) - major || Number(ownMinor ?? Infinity) - minor) >= 0 : undefined

  /** Whether the framework's own config, which reads the variable, would supply a setting that the app's lacks. */
  const isFilledIn = (path: string): boolean => !isResolved && own(MERGED.exec(path)?.[0] ?? path) === undefined

  const setting: LaravelApp['setting'] = (path, variable) => {
    const found = value(path)
    if (found === LEFT_OUT) return variable ? envValue(env, variable) : askFor(path, 'the snapshot does not hold it')
    if (found instanceof Code) return askFor(path)
    if (isBranch(found)) return askFor(path, 'it is an array, where one value belongs')
    if (found !== undefined || !variable) return found
    return isFilledIn(path) ? envValue(env, variable) : null
  }

  /** A setting passes the same checks as a variable, under a name that says where it came from. */
  const readWith =
    <T>(read: (env: Env, name: string) => T) =>
    (path: string, variable?: string): T => {
      const name = `Laravel's "${path}"${variable ? ` (${variable})` : ''}`
      return read(
        lazyEnv([name], () => String(setting(path, variable) ?? '')),
        name,
      )
    }

  return {
    env,
    folder,
    hasConfig: own('app') !== undefined,
    isResolved,
    isStated,
    own,
    value,
    setting,
    isAtLeast,
    text: readWith(envExact),
    number: readWith(envNumber),
    flag: readWith(envFlag),
    hasPackage: (name) => lockedVersion(folder, name) !== undefined,
    list(path) {
      const found = value(path)
      if (found === undefined) return undefined
      const entries = isBranch(found) ? Object.values(found) : String(setting(path) || '').split(',')
      if (entries.some((entry) => entry === LEFT_OUT || Object(entry) === entry)) askFor(path)
      return entries.flatMap((entry) => String(entry || '').trim() || [])
    },
    refuseUnknown(path, known) {
      const branch = value(path)
      // A spread is refused through the known keys that it may hold.
      const words = [...known.split(/\s+/), OTHERS]
      const unknown = Object.keys(isBranch(branch) ? branch : {})
        .filter((key) => !words.includes(key) && !/^\d+$/.test(key))
        .map((key) => `${path}.${key}`)
        .filter((each) => !isStated(each) && own(each) !== null)
      if (unknown.length === 0) return
      throw badOption(
        'fromLaravel',
        `does not know Laravel's "${unknown.join('", "')}". If that has no bearing on who gets in, ` +
          `give config: { ${unknown.map((each) => `'${each}': null`).join(', ')} }`,
      )
    },
  }
}
