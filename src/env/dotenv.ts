// Parses a .env file by the rules of phpdotenv, which Laravel uses: https://github.com/vlucas/phpdotenv
// An error names a line and never quotes it, since it may hold a password.
import { type Env, markExpanded, REFERENCE } from './variables.ts'

const BLANK = /(?:[\s\u200b]|#[^\n]*)*/y
const NAME = /(?:export[^\S\n]+)?(["']?)([\w.-]+)\1[^\S\n]*(=[^\S\n]*|(?=[\n#]|$))/y
const VALUE = /"((?:[^"\\]|\\.)*)"|'([^']*)'|(?!["'])([^\n#]*)/sy
const LINE_END = /[^\S\n]*(?=[\n#]|$)/y
const ESCAPE_OR_REFERENCE = new RegExp(`\\\\([fnrtv"\\\\$])|${REFERENCE.source}`, 'g')
const ESCAPES: Record<string, string> = { f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }

/** A value, or why it cannot be made out. */
type Entry = string | Error

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes
  // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
  const isLittle = (first === 0xff && second === 0xfe) || second === 0
  const isBig = (first === 0xfe && second === 0xff) || first === 0
  const text = new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes)
  // Some DOS tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r+\n?/g, '\n')
}

/**
 * `file` names it in errors, and `outer` has the variables that a `${NAME}` may use besides those above it. A value
 * that cannot be made out throws when it is read, so a variable that we never use stops nothing.
 */
export function parseDotenv(bytes: Uint8Array, file: string, outer: Env): Env {
  const text = decode(bytes)
  if (text.includes('\0')) throw new Error(`${file} is not text in UTF-8 or UTF-16. Save it as UTF-8.`)
  const entries = new Map<string, Entry>()
  let position = 0

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position
    const match = pattern.exec(text)
    if (match) position = pattern.lastIndex
    return match
  }

  for (take(BLANK); position < text.length; take(BLANK)) {
    const start = position
    const errorHere = (problem: string): Error =>
      new Error(`${file}, line ${text.slice(0, start).split('\n').length}: ${problem}`)
    const [, , name, equals] = take(NAME) ?? []
    if (!name) throw errorHere('expected NAME=value, or a comment that starts with #.')
    // A name alone unsets the variable.
    if (!equals) {
      entries.delete(name)
      continue
    }
    const match = take(VALUE)
    if (!match || !take(LINE_END)) throw errorHere(`the quote in ${name} is not closed, or text follows it.`)
    try {
      const lookUp = (other: string): Entry | undefined =>
        entries.get(other) ?? (Object.hasOwn(outer, other) ? outer[other] : undefined)
      entries.set(name, evaluate(match, lookUp))
    } catch (error) {
      entries.set(name, errorHere(`${name} ${(error as Error).message}`))
    }
  }
  return envOf(entries)
}

function evaluate(match: RegExpExecArray, lookUp: (name: string) => Entry | undefined): string {
  const [written, double, single, bare = ''] = match
  if (written.includes('\ufffd')) throw new Error('holds a character that is not UTF-8. Save the file as UTF-8.')
  if (/^[“”„‘’«]/.test(bare)) throw new Error('is in typographic quotes. Use " or \'.')
  if (single !== undefined) return single

  function resolve(name: string, fallback: string | undefined): string {
    const known = lookUp(name)
    const value = known || (fallback ?? known)
    if (value instanceof Error) throw new Error(`uses ${name}, which cannot be read: ${value.message}`)
    if (value === undefined) throw new Error(`uses \${${name}}, which is set neither above it nor in the environment.`)
    return value
  }

  // Outside double quotes a backslash is an ordinary character.
  if (double === undefined) return bare.trim().replace(REFERENCE, (_, name, fallback) => resolve(name, fallback))
  return double.replace(ESCAPE_OR_REFERENCE, (_, escaped, name, fallback) =>
    escaped ? (ESCAPES[escaped] ?? escaped) : resolve(name, fallback),
  )
}

function envOf(entries: Map<string, Entry>): Env {
  const env = {}
  for (const [name, entry] of entries) {
    const get = (): string => {
      if (entry instanceof Error) throw entry
      return entry
    }
    Object.defineProperty(env, name, { get, enumerable: true })
  }
  return markExpanded(env)
}
