// Parses a .env file by the rules of phpdotenv, which Laravel uses: https://github.com/vlucas/phpdotenv
// An error names a line and never quotes it, since it may hold a password.
import { type Env, lazyEnv, REFERENCE } from './variables.ts'

const BLANK = /(?:[\s\u200b]|#[^\n]*)*/y
const NAME = /(?:export[^\S\n]+)?(["']?)([\w.-]+)\1[^\S\n]*(=[^\S\n]*|(?=[\n#]|$))/y
const VALUE = /"((?:[^"\\]|\\.)*)"|'([^']*)'|(?!["'])([^\n#]*)/sy
const LINE_END = /[^\S\n]*(?=[\n#]|$)/y
const ANY_LINE = /(?:export[^\S\n]+)?([\w.-]*)[^\n]*/y
const ESCAPE_OR_REFERENCE = new RegExp(`\\\\([fnrtv"\\\\$])|${REFERENCE.source}`, 'g')
const ESCAPES: Record<string, string> = { f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }

/** A value, or why it cannot be made out. */
type Entry = string | Error

/** UTF-8 or UTF-16, as Windows may save it, with any line ending. */
export function decodeText(bytes: Uint8Array): string {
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
 * that cannot be made out throws when it is read, so a variable that we never use stops nothing. A line that Laravel
 * would not start with throws at once, unless `isLenient`: a Node app's file may be written for another parser.
 */
export function parseDotenv(bytes: Uint8Array, file: string, outer: Env, isLenient = false): Env {
  const text = decodeText(bytes)
  if (text.includes('\0')) throw new Error(`${file} is not text in UTF-8 or UTF-16. Save it as UTF-8.`)
  const entries = new Map<string, Entry>()
  let position = 0

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position
    const match = pattern.exec(text)
    if (match) position = pattern.lastIndex
    return match
  }

  const lookUp = (name: string): Entry | undefined =>
    entries.get(name) ?? (Object.hasOwn(outer, name) ? outer[name] : undefined)

  function errorAt(start: number, problem: string): Error {
    return new Error(`${file}, line ${text.slice(0, start).split('\n').length}: ${problem}`)
  }

  /** Gives what is wrong with the line's form, if anything is. */
  function readLine(start: number): string | undefined {
    const [, , name, equals] = take(NAME) ?? []
    if (!name) return 'expected NAME=value, or a comment that starts with #.'
    // A name alone unsets the variable.
    if (!equals) return void entries.delete(name)
    const match = take(VALUE)
    if (!match || !take(LINE_END)) return `the quote in ${name} is not closed, or text follows it.`
    try {
      entries.set(name, evaluate(match, lookUp))
    } catch (error) {
      entries.set(name, errorAt(start, `${name} ${(error as Error).message}`))
    }
    return undefined
  }

  for (take(BLANK); position < text.length; take(BLANK)) {
    const start = position
    const problem = readLine(start)
    if (!problem) continue
    if (!isLenient) throw errorAt(start, problem)
    position = start
    entries.set(take(ANY_LINE)?.[1] ?? '', errorAt(start, problem))
  }
  entries.delete('')
  return lazyEnv(entries.keys(), (name) => {
    const entry = entries.get(name)
    if (entry instanceof Error) throw entry
    return entry
  })
}

function evaluate(match: RegExpExecArray, lookUp: (name: string) => Entry | undefined): string {
  const [written, double, single, bare = ''] = match
  if (written.includes('\ufffd')) throw new Error('holds a character that is not UTF-8. Save the file as UTF-8.')
  if (/^[“”„‘’«]/.test(bare)) throw new Error('is in typographic quotes. Use " or \'.')
  if (/^`.*`$/.test(bare.trim())) throw new Error('is in backticks. Use " or \'.')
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
