import { parseDotenv } from './env/dotenv.ts'
import { type Env, envChoice, envFlag, envNumber, envText, envValue, expand, lazyEnv } from './env/variables.ts'
import { DEVELOPMENT_ORIGINS, parseOrigin } from './http/browser/origins.ts'
import { FROM_SESSION_LIFETIME } from './http/sessions/system.ts'
import type { SanctumOptions } from './options.ts'
import { badOption } from './values/option.ts'

const SAME_SITE = ['lax', 'strict', 'none'] as const

/**
 * The variables of the process and, for those that it lacks, of the files, of which the first comes first. A file that
 * does not exist is passed over. `process.env` is not changed, and it does not matter whether a framework has loaded
 * the files yet.
 *
 * @example
 * const env = readEnv('.env.local', '.env')
 * createSanctum({ ...fromEnv(env), store, users })
 */
export function readEnv(...files: string[]): Readonly<Record<string, string | undefined>> {
  // Not imported, so that this entry loads where there is no file system.
  const { existsSync, readFileSync } = process.getBuiltinModule('node:fs')
  const parsed = files
    .filter((file) => existsSync(file))
    .map((file) => parseDotenv(readFileSync(file), file, process.env, true))
  const sources = [{ ...process.env }, ...parsed]
  return lazyEnv(sources.flatMap(Object.keys), (name) =>
    expand(sources.find((source) => Object.hasOwn(source, name)) ?? {}, name),
  )
}

/**
 * A `stateful` entry for the app's own address, with its scheme and port. Without a URL it is empty, and lists nothing.
 *
 * @example
 * stateful: [currentApplicationUrl(), 'app.example.com']
 */
export function currentApplicationUrl(url: string | undefined = envText(process.env, 'APP_URL')): string {
  if (!url) return ''
  const origin = parseOrigin(url)
  if (!origin) throw badOption('APP_URL', 'must be a URL such as https://example.com')
  return origin.text
}

/**
 * Options from the variables that Laravel reads, with their values read as its `env()` does and `${NAME}` expanded.
 * To use a `.env` file, give it what `readEnv` returns. On Cloudflare Workers, give it the Worker's `env`.
 *
 * @example
 * createSanctum({ ...fromEnv(), store, users })
 */
export function fromEnv(
  env: object = process.env,
): Pick<SanctumOptions, 'stateful' | 'tokenPrefix' | 'session' | 'cookie'> {
  const variables = env as Env
  const minutes = envNumber(variables, 'SESSION_LIFETIME', 'a number of minutes', 1)
  const cookie = withoutUnset({
    domain: envText(variables, 'SESSION_DOMAIN'),
    secure: envFlag(variables, 'SESSION_SECURE_COOKIE'),
    sameSite: envChoice(variables, 'SESSION_SAME_SITE', SAME_SITE),
    partitioned: envFlag(variables, 'SESSION_PARTITIONED_COOKIE'),
  })

  return withoutUnset({
    stateful: listedOrigins(variables) ?? defaultOrigins(variables),
    tokenPrefix: envText(variables, 'SANCTUM_TOKEN_PREFIX'),
    session: minutes === undefined ? undefined : sessionLimits(minutes),
    cookie: Object.keys(cookie).length > 0 ? cookie : undefined,
  })
}

function listedOrigins(env: Env): string[] | undefined {
  const name = 'SANCTUM_STATEFUL_DOMAINS'
  const value = envValue(env, name)
  // The words `false` and `empty` ask for an empty list. A blank value is a line that no one has filled in.
  if (value === false || (value === '' && /empty/i.test(env[name] ?? ''))) return []
  const entries = envText(env, name)?.split(',')
  // A URL's host may hold these, so such an entry would pass for one, and match nothing.
  const odd = entries?.find((entry) => /[$"'{}]/.test(entry))
  if (odd) throw badOption(name, `has the entry ${odd.trim()}. Quote the whole list, and write a variable as \${NAME}`)
  return entries?.map((entry) => entry.trim()).filter(Boolean)
}

function defaultOrigins(env: Env): string[] {
  const isProduction = [envText(env, 'APP_ENV'), envText(env, 'NODE_ENV')].includes('production')
  const own = currentApplicationUrl(envText(env, 'APP_URL') ?? '')
  return [...(isProduction ? [] : DEVELOPMENT_ORIGINS), own].filter(Boolean)
}

/** Laravel has an idle limit alone. Our default lifetime of a week must not cut a longer one short. */
export function sessionLimits(minutes: number): SanctumOptions['session'] {
  const idle = `${minutes}m` as const
  const limits = minutes > 7 * 24 * 60 ? { idle, lifetime: idle } : { idle }
  return Object.defineProperty(limits, FROM_SESSION_LIFETIME, { value: true })
}

/** So that a spread overwrites nothing with undefined. */
export function withoutUnset<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T
}
