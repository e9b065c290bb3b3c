// What can be known of a Laravel app from its .env, and from the config/ files beside it. A variable counts only as
// the app's config uses it: older apps ignore some, and the defaults differ by version.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { configured } from '../../env/config.ts'
import { type Setting, UNKNOWN } from '../../env/expression.ts'
import { readDotenv } from '../../env/files.ts'
import { type Env, envExact, envFlag, envNumber, envValue, lazyEnv } from '../../env/variables.ts'
import { badOption } from '../../values/option.ts'

/** Settings that the caller states, by their names in Laravel's config. */
export type StatedConfig = Readonly<Record<string, string | number | boolean | null | undefined>>

export interface LaravelApp {
  env: Env
  /** Undefined if only variables were given. */
  folder: string | undefined
  /** Whether its config/ folder is there. Only then does a missing file mean that the defaults hold. */
  hasConfig: boolean
  /**
   * A setting such as `session.cookie`. Where the app's files do not have it, it is the value of `variable`, which the
   * framework's own config reads. Undefined if that is not set either. It throws if it cannot be worked out.
   */
  setting(path: string, variable?: string): Exclude<Setting, typeof UNKNOWN> | undefined
  /** A setting that is text. Undefined if it is null or empty. */
  text(path: string, variable?: string): string | undefined
  number(path: string, variable?: string): number | undefined
  flag(path: string, variable?: string): boolean | undefined
  /** Laravel's major version, from composer.lock. */
  version(): number | undefined
}

export function askFor(path: string, why: string): never {
  throw badOption(
    'fromLaravel',
    `cannot know Laravel's "${path}": ${why}. Give it as config: { '${path}': ... }. ` +
      `To see it, run: php artisan config:show ${path.split('.')[0]}`,
  )
}

/** `source` is the path of the app's `.env` file, or its variables. */
export function readLaravelApp(source: string | object, stated: StatedConfig = {}): LaravelApp {
  if (!source || !['string', 'object'].includes(typeof source)) {
    throw badOption("Laravel's environment", 'must be the path of its .env file, or an object of its variables')
  }
  const folder = typeof source === 'string' ? dirname(resolve(source)) : undefined
  const env = typeof source === 'string' ? readDotenv(source) : (source as Env)

  const setting: LaravelApp['setting'] = (path, variable) => {
    if (stated[path] !== undefined) return stated[path]
    const value = folder === undefined ? undefined : configured(folder, path, env)
    if (value === UNKNOWN) return askFor(path, 'only PHP can work out what its config file says')
    return value === undefined && variable ? envValue(env, variable) : value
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
    hasConfig: folder !== undefined && existsSync(join(folder, 'config/app.php')),
    setting,
    text: readWith(envExact),
    number: readWith(envNumber),
    flag: readWith(envFlag),
    version() {
      const lock = folder && join(folder, 'composer.lock')
      const text = lock && existsSync(lock) ? readFileSync(lock, 'utf8') : ''
      const [, major] = /"name":\s*"laravel\/framework",\s*"version":\s*"v?(\d+)\./.exec(text) ?? []
      return major ? Number(major) : undefined
    },
  }
}
