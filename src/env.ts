import { DEVELOPMENT_ORIGINS, parseOrigin } from './http/browser/origins.ts'
import type { SanctumOptions } from './options.ts'
import { badOption } from './values/option.ts'

type Env = Readonly<Record<string, string | undefined>>

const SAME_SITE = ['lax', 'strict', 'none'] as const
const TRUTH: Record<string, boolean> = { true: true, '(true)': true, 1: true, false: false, '(false)': false, 0: false }

/** As Laravel's `env()`: the text `null` means unset. So does an empty value. */
function read(env: Env, name: string): string | undefined {
  const value = env[name]?.trim()
  return !value || /^(null|\(null\)|empty|\(empty\))$/i.test(value) ? undefined : value
}

/**
 * A `stateful` entry for the app's own address, with its scheme and port. Without a URL it is empty, and lists nothing.
 *
 * @example
 * stateful: [currentApplicationUrl(), 'app.example.com']
 */
export function currentApplicationUrl(url: string | undefined = read(process.env, 'APP_URL')): string {
  if (!url) return ''
  const origin = parseOrigin(url)
  if (!origin) throw badOption('APP_URL', 'must be a URL such as https://example.com')
  return origin.text
}

/**
 * Options from the variables that Laravel reads. It does not load a `.env` file.
 *
 * @example
 * createSanctum({ ...fromEnv(), store, users })
 */
export function fromEnv(
  env: Env = process.env,
): Pick<SanctumOptions, 'stateful' | 'tokenPrefix' | 'session' | 'cookie'> {
  function parsed<T>(name: string, form: string, parse: (value: string) => T | undefined): T | undefined {
    const value = read(env, name)
    const result = value === undefined ? undefined : parse(value.toLowerCase())
    if (value !== undefined && result === undefined)
      throw badOption(name, `must be ${form}, not ${JSON.stringify(value)}`)
    return result
  }

  const isProduction = [read(env, 'APP_ENV'), read(env, 'NODE_ENV')].includes('production')
  const listed = read(env, 'SANCTUM_STATEFUL_DOMAINS')?.split(',')
  const stateful = listed ?? [
    ...(isProduction ? [] : DEVELOPMENT_ORIGINS),
    currentApplicationUrl(read(env, 'APP_URL') ?? ''),
  ]

  const minutes = parsed('SESSION_LIFETIME', 'a number of minutes', (value) =>
    /^[1-9]\d*$/.test(value) ? +value : undefined,
  )
  const cookie = withoutUnset({
    domain: read(env, 'SESSION_DOMAIN'),
    secure: parsed('SESSION_SECURE_COOKIE', 'true or false', (value) =>
      Object.hasOwn(TRUTH, value) ? TRUTH[value] : undefined,
    ),
    sameSite: parsed('SESSION_SAME_SITE', 'lax, strict or none', (value) => SAME_SITE.find((each) => each === value)),
  })

  return withoutUnset({
    stateful: stateful.map((entry) => entry.trim()).filter(Boolean),
    tokenPrefix: read(env, 'SANCTUM_TOKEN_PREFIX'),
    session: minutes === undefined ? undefined : sessionLimits(minutes),
    cookie: Object.keys(cookie).length > 0 ? cookie : undefined,
  })
}

/** Laravel has an idle limit alone. Our default lifetime of a week must not cut a longer one short. */
function sessionLimits(minutes: number): SanctumOptions['session'] {
  return minutes > 7 * 24 * 60 ? { idle: `${minutes}m`, lifetime: `${minutes}m` } : { idle: `${minutes}m` }
}

/** So that a spread overwrites nothing with undefined. */
function withoutUnset<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T
}
