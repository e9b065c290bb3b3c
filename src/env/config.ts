// Reads settings from the config/ files of a Laravel app. The main entry must not import this: it needs node:fs.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { evaluate, literal, type Setting, tokenize, UNKNOWN } from './expression.ts'
import type { Env } from './variables.ts'

const OPENERS = ['[', '(', '{']
const CLOSERS = [']', ')', '}']

/** The tokens of each entry of the array that `tokens` begins with. */
function entriesOf(tokens: readonly string[]): string[][] {
  const entries: string[][] = []
  let depth = 0
  let start = 1
  for (const [at, token] of tokens.entries()) {
    if (OPENERS.includes(token)) depth++
    if (CLOSERS.includes(token)) depth--
    if (depth === 0 || (depth === 1 && token === ',')) {
      if (at > start) entries.push(tokens.slice(start, at))
      start = at + 1
    }
    if (depth === 0) break
  }
  return entries
}

/** The tokens of the value under `key`. As in PHP the last entry counts, so a spread after it may hold the value. */
function member(tokens: readonly string[], key: string): string[] | undefined | typeof UNKNOWN {
  if (tokens[0] !== '[') return UNKNOWN
  for (const [first, arrow, ...value] of entriesOf(tokens).reverse()) {
    const name = arrow === '=>' ? literal(first) : undefined
    if (name === undefined) return UNKNOWN
    if (name === key) return value
  }
  return undefined
}

/**
 * A setting such as `session.cookie`, as the app in `folder` has it in its files. Undefined if they do not have it, and
 * UNKNOWN if only PHP could tell.
 */
export function configured(folder: string, path: string, env: Env): Setting | undefined {
  const [name, ...keys] = path.split('.')
  const file = join(folder, 'config', `${name}.php`)
  if (!existsSync(file)) return undefined
  const all = tokenize(readFileSync(file, 'utf8'))
  let tokens = all.slice(all.indexOf('return') + 1)
  for (const key of keys) {
    const found = member(tokens, key)
    if (found === undefined || found === UNKNOWN) return found
    tokens = found
  }
  return evaluate(tokens, env, folder)
}

/**
 * The zone in which the Laravel app in `folder` writes its times, or undefined if its config/app.php has none.
 * APP_TIMEZONE counts only where that file reads it: the stock file of Laravel 11 does, and that of 12 does not.
 */
export function laravelTimezone(env: Env, folder: string): string | undefined {
  const zone = configured(folder, 'app.timezone', env)
  if (zone !== UNKNOWN) return zone ? String(zone) : undefined
  throw new Error(
    'Only PHP can work out the timezone of config/app.php. ' +
      'Give --timezone with the zone that `php artisan config:show app.timezone` prints.',
  )
}
