// Works out the simple PHP expressions that Laravel's config files are made of. No PHP is run. An expression that
// holds anything else is not guessed at: it is UNKNOWN.
import { join } from 'node:path'
import { type Env, envValue } from './variables.ts'

export const UNKNOWN = Symbol('unknown')

export type Setting = string | number | boolean | null | typeof UNKNOWN

const TOKEN =
  /\/\*.*?\*\/|(?:\/\/|#)[^\n]*|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\((?:int|string|bool)\)|=>|\d*\.\d+|[\w\\:]+|\S/gs
const KEYWORDS: Record<string, Setting> = { true: true, false: false, null: null }

/** Without comments. */
export function tokenize(code: string): string[] {
  return (code.match(TOKEN) ?? []).filter((token) => !/^(\/[/*]|#)/.test(token))
}

/** The text of a string literal, unless it needs PHP to work out. */
export function literal(token = ''): string | undefined {
  if (token.startsWith("'")) return token.slice(1, -1).replace(/\\(['\\])/g, '$1')
  return /^"[^$\\]*"$/.test(token) ? token.slice(1, -1) : undefined
}

const asText = (value: Setting | undefined): string => (value === true ? '1' : String(value || (value === 0 ? 0 : '')))

/** Laravel's Str::slug, for ASCII. How it spells other letters depends on its tables. */
function slug(title: string, separator: string): Setting {
  if (/[^ -~]/.test(title) || !['-', '_'].includes(separator)) return UNKNOWN
  const spaced = title.toLowerCase().replace(/[_-]/g, ' ').replaceAll('@', ' at ')
  const words = spaced.replace(/[^a-z\d ]/g, '').split(' ')
  return words.filter(Boolean).join(separator)
}

function snake(title: string): Setting {
  if (/[^ -~]/.test(title)) return UNKNOWN
  const joined = title.replace(/(?:^| +)(.?)/g, (_, first: string) => first.toUpperCase())
  return joined.replace(/(.)(?=[A-Z])/g, '$1_').toLowerCase()
}

/** The value of the expression that `tokens` holds. `folder` is the app's root. */
export function evaluate(tokens: readonly string[], env: Env, folder: string): Setting {
  let at = 0
  let isUnderstood = true
  const take = (token: string): boolean => tokens[at] === token && ++at > 0

  function call(name: string, [first, second]: Setting[]): Setting {
    if (first === UNKNOWN) return UNKNOWN
    if (name === 'env') {
      const value = envValue(env, asText(first))
      return value === undefined ? (second ?? null) : value
    }
    if (second === UNKNOWN) return UNKNOWN
    if (/(^|\\)Str::slug$/.test(name)) return slug(asText(first), asText(second ?? '-'))
    if (/(^|\\)Str::snake$/.test(name) && second === undefined) return snake(asText(first))
    if (name === 'storage_path' || name === 'database_path') return join(folder, name.slice(0, -5), asText(first))
    return UNKNOWN
  }

  function cast(type: string, value: Setting): Setting {
    if (value === UNKNOWN) return UNKNOWN
    if (type === '(bool)') return value !== '0' && Boolean(value)
    return type === '(int)' ? Number.parseInt(asText(value), 10) || 0 : asText(value)
  }

  function term(): Setting {
    const token = tokens[at++] ?? ''
    if (/^\(\w+\)$/.test(token)) return cast(token, term())
    if (/^(0|[1-9][\d_]*)$/.test(token)) return Number(token.replaceAll('_', ''))
    if (Object.hasOwn(KEYWORDS, token.toLowerCase())) return KEYWORDS[token.toLowerCase()] ?? null
    if (!take('(')) return literal(token) ?? UNKNOWN
    const values: Setting[] = []
    while (isUnderstood && !take(')')) {
      values.push(expression())
      isUnderstood &&= take(',') || tokens[at] === ')'
    }
    return call(token, values)
  }

  function product(): Setting {
    const left = term()
    if (!take('*')) return left
    const right = product()
    return typeof left === 'number' && typeof right === 'number' ? left * right : UNKNOWN
  }

  function expression(): Setting {
    const left = product()
    if (!take('.')) return left
    const right = expression()
    return left === UNKNOWN || right === UNKNOWN ? UNKNOWN : asText(left) + asText(right)
  }

  const value = expression()
  return isUnderstood && at === tokens.length ? value : UNKNOWN
}
