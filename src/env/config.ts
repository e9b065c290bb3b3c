// Reads a Laravel app's configuration from its folder: from its config cache, or else from the files of config/.
// The main entry must not import this: it needs node:fs.
import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { evaluate, literal, tokenize, UNKNOWN } from './expression.ts'
import { type Env, envText } from './variables.ts'

/** An expression that only PHP can work out. Its text has no comments, and no spaces outside strings. */
export class Code {
  readonly text: string
  constructor(text: string) {
    this.text = text
  }
}

export type Scalar = string | number | boolean | null
export type Value = Scalar | Code | Branch

/** A PHP array. The entries of a list have the keys 0, 1 and so on. */
export interface Branch {
  readonly [key: string]: Value
}

/** In a branch, stands for the entries of a spread or of a computed key, which may have any key. */
export const OTHERS = '...'

/** The parts of the configuration that bear on who gets in. */
export const SECTIONS = ['app', 'auth', 'session', 'cache', 'database', 'hashing', 'sanctum', 'fortify']

export const isBranch = (value: unknown): value is Branch =>
  typeof value === 'object' && value !== null && !(value instanceof Code)

/** A setting such as `session.cookie`. Undefined if the configuration does not have it. */
export function valueAt(config: Branch, path: string): Value | undefined {
  let value: Value | undefined = config
  for (const key of path.split('.')) {
    if (value instanceof Code) return new Code('')
    if (!isBranch(value)) return undefined
    value = Object.hasOwn(value, key) ? value[key] : value[OTHERS]
  }
  return value
}

/** Splits at each `separator` that is in no bracket, and stops at a bracket that closes what was not opened. */
function split(tokens: readonly string[], separator: string): { parts: string[][]; end: number } {
  const parts: string[][] = [[]]
  let depth = 0
  for (const [at, token] of tokens.entries()) {
    if (['[', '(', '{'].includes(token)) depth++
    if ([']', ')', '}'].includes(token) && --depth < 0) return { parts, end: at }
    if (depth === 0 && token === separator) parts.push([])
    else parts.at(-1)?.push(token)
  }
  return { parts, end: tokens.length }
}

/** Values are worked out when they are read, so that a broken variable stops only whoever uses it. */
function parse(tokens: readonly string[], env: Env, folder: string): Value {
  const inner = tokens.slice(tokens[0] === '[' ? 1 : tokens[0] === 'array' ? 2 : tokens.length)
  const { parts, end } = split(inner, ',')
  if (end !== inner.length - 1) {
    const value = evaluate(tokens, env, folder)
    return value === UNKNOWN ? new Code(tokens.join('')) : value
  }
  let branch = Object.create(null)
  let index = 0
  for (const entry of parts.filter((part) => part.length > 0)) {
    const hasKey = split(entry, '=>').parts.length > 1
    const [first = '', arrow] = entry
    const written = arrow === '=>' ? (/^\d+$/.test(first) ? first : literal(first)) : undefined
    const key = hasKey ? written : first === '.' ? undefined : String(index++)
    const get = (): Value => parse(entry.slice(hasKey ? 2 : 0), env, folder)
    if (key !== undefined) Object.defineProperty(branch, key, { get, enumerable: true, configurable: true })
    // As in PHP the last entry counts, so a spread may replace all those before it.
    else
      branch = Object.assign(Object.create(null), {
        [OTHERS]: new Code(Object.keys(branch).length ? '' : entry.join('')),
      })
  }
  return branch
}

/** Puts the full name, as a string, in the place of each `Name::class`. */
function withClassNames(tokens: readonly string[]): string[] {
  const imports = new Map<string, string>()
  for (const [, name = '', alias] of tokens.join(' ').matchAll(/\buse \\?([\w\\]+)(?: as (\w+))? ;/g)) {
    imports.set(alias ?? name.slice(name.lastIndexOf('\\') + 1), name)
  }
  return tokens.map((token) => {
    const [, first, rest] = /^(\w*)((?:\\\w+)*)::class$/.exec(token) ?? []
    if (first === undefined || !(rest || imports.has(first))) return token
    return `'${`${imports.get(first) ?? first}${rest}`.replace(/^\\/, '')}'`
  })
}

const tokensOf = (file: string): string[] => withClassNames(tokenize(readFileSync(file, 'utf8')))

/** What a file returns, if that does not depend on a condition. */
function returnedBy(tokens: readonly string[]): string[] {
  const at = tokens.indexOf('return')
  const before = split(tokens.slice(0, at + 1), ';').parts.at(-1) ?? []
  return /^(<\?php)?return$/.test(before.join('')) ? (split(tokens.slice(at + 1), ';').parts[0] ?? []) : []
}

/** Fortify's `Features::twoFactorAuthentication([...])` files its argument under `fortify-options`. */
function twoFactorOptions(tokens: readonly string[]): string[] {
  const [at, again] = [...tokens.keys()].filter((index) => tokens[index]?.endsWith('::twoFactorAuthentication'))
  if (at === undefined || again !== undefined) return again === undefined ? ['null'] : []
  const [options = []] = split(tokens.slice(at + 2), ',').parts
  return options.length > 0 ? options : ['null']
}

export interface Config {
  values: Branch
  /** Whether PHP worked it out. A setting that it lacks is then unset, and no variable stands in for it. */
  isResolved: boolean
}

/** As Laravel does, it takes the cache if there is one, whatever the files and the variables say by now. */
export function readConfig(folder: string, env: Env): Config {
  const cache = resolve(folder, envText(env, 'APP_CONFIG_CACHE') ?? 'bootstrap/cache/config.php')
  if (existsSync(cache)) {
    const values = parse(returnedBy(tokensOf(cache)), {}, folder)
    if (isBranch(values)) return { values, isResolved: true }
    throw new Error(`${cache} is not a config cache that can be read. Run: php artisan config:cache`)
  }
  const values: Record<string, Value> = {}
  for (const name of SECTIONS) {
    const file = join(folder, 'config', `${name}.php`)
    if (!existsSync(file)) continue
    const tokens = tokensOf(file)
    values[name] = parse(returnedBy(tokens), env, folder)
    if (name !== 'fortify') continue
    values['fortify-options'] = { 'two-factor-authentication': parse(twoFactorOptions(tokens), env, folder) }
  }
  return { values, isResolved: false }
}

/**
 * The zone in which the Laravel app in `folder` writes its times, or undefined if its configuration has none.
 * APP_TIMEZONE counts only where config/app.php reads it: the stock file of Laravel 11 does, and that of 12 does not.
 */
export function laravelTimezone(env: Env, folder: string): string | undefined {
  const zone = valueAt(readConfig(folder, env).values, 'app.timezone')
  if (!zone || typeof zone !== 'object') return zone ? String(zone) : undefined
  throw new Error(
    'Only PHP can work out the timezone of config/app.php. ' +
      'Give --timezone with the zone that `php artisan config:show app.timezone` prints.',
  )
}
