// Reads variables as Laravel's env() does: https://laravel.com/docs/12.x/configuration#environment-variable-types
import { badOption } from '../values/option.ts'

export type Env = Readonly<Record<string, string | undefined>>

/** The name and the default of `${NAME}` or `${NAME:-default}`. */
export const REFERENCE = /\$\{([\w.]+)(?::-([^}]*))?\}/g

const KEYWORD = /^(?:(true|false|null|empty)|\((true|false|null|empty)\))$/i
const KEYWORDS: Record<string, string | boolean | null> = { true: true, false: false, null: null, empty: '' }

const expanded = new WeakSet<Env>()

/**
 * Variables that are worked out when they are read, so that a broken one stops only whoever uses it. They count as
 * expanded: a `${` that is left in one was quoted or escaped, and must stay as it is.
 */
export function lazyEnv(names: Iterable<string>, read: (name: string) => string | undefined): Env {
  const env = {}
  for (const name of new Set(names)) Object.defineProperty(env, name, { get: () => read(name), enumerable: true })
  expanded.add(env)
  return env
}

/** `docker run --env-file` hands the quotes over with the value. */
const unquoted = (text: string): string => text.replace(/^(["'])(.*)\1$/s, '$2')

/** Node's --env-file hands `${NAME}` over as it stands, where Laravel would have expanded it. */
export function expand(env: Env, name: string, usedBy: string[] = []): string | undefined {
  if (env[name] === undefined || env[name] === null) return undefined
  // The variables of a Cloudflare Worker may be numbers or booleans.
  const text = String(env[name])
  if (expanded.has(env) || /^'.*'$/s.test(text.trim())) return text
  const chain = [...usedBy, name]
  return text.replace(REFERENCE, (_, other: string, fallback?: string) => {
    if (chain.includes(other)) throw badOption(name, `uses \${${other}}, which leads back to itself`)
    const known = Object.hasOwn(env, other) ? expand(env, other, chain) : undefined
    const value = known || (fallback ?? known)
    if (value === undefined) throw badOption(name, `uses \${${other}}, which is not set`)
    return unquoted(value)
  })
}

/** What `env(name)` gives in Laravel. It is undefined where Laravel would take the default. */
export function envValue(env: Env, name: string): string | boolean | null | undefined {
  const text = expand(env, name)
  if (text === undefined) return undefined
  const [, bare, bracketed] = KEYWORD.exec(text.trim()) ?? []
  const keyword = bare ?? bracketed
  return keyword ? KEYWORDS[keyword.toLowerCase()] : unquoted(text)
}

/** Text exactly as it is set, as a password needs. Undefined for an empty value, `null` and `false`. */
export function envExact(env: Env, name: string): string | undefined {
  const value = envValue(env, name)
  if (value === true) throw badOption(name, 'must be text, and Laravel reads the word true as a boolean')
  return value || undefined
}

/** Text without the spaces around it. Undefined for an empty value, `null` and `false`. */
export function envText(env: Env, name: string): string | undefined {
  const value = envExact(env, name)
  // A CR from a Windows file may follow the closing quote.
  return (value && (value === value.trim() ? value : unquoted(value.trim()).trim())) || undefined
}

function refuse(name: string, form: string, value: unknown): never {
  throw badOption(name, `must be ${form}, not ${JSON.stringify(value)}`)
}

/** PHP takes `off` and `no` for true, which no one means. So only true, false, 1 and 0 are read. */
export function envFlag(env: Env, name: string): boolean | undefined {
  const value = envValue(env, name)
  if (typeof value === 'boolean') return value
  const text = envText(env, name)
  if (text === undefined) return undefined
  if (/^(true|1)$/i.test(text)) return true
  return /^(false|0)$/i.test(text) ? false : refuse(name, 'true or false', text)
}

/** A whole number from `least` up. `form` says in the error what was expected. */
export function envNumber(env: Env, name: string, form = 'a whole number', least = 0): number | undefined {
  const value = envValue(env, name)
  if (typeof value === 'boolean') refuse(name, form, value)
  const text = envText(env, name)
  if (text === undefined) return undefined
  return /^\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : refuse(name, form, text)
}

/** One of `choices`, which are in lower case. */
export function envChoice<T extends string>(env: Env, name: string, choices: readonly T[]): T | undefined {
  const text = envText(env, name)
  if (text === undefined) return undefined
  const form = `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`
  return choices.find((choice) => choice === text.toLowerCase()) ?? refuse(name, form, text)
}
