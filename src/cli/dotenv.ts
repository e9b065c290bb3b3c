// Reads a .env file by Laravel's rules. Its errors name a line and never quote it, since it may hold a password.
import { readFileSync } from 'node:fs'
import { explain } from './failure.ts'

export type Env = Readonly<Record<string, string | undefined>>

const BLANK = /(?:[\s\u200b]|#[^\n]*)*/y
const NAME = /(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*(=[^\S\n]*|(?=[\n#]|$))/y
const VALUE = /"((?:[^"\\]|\\.)*)"|'([^']*)'|(?!["'])([^\n#]*)/sy
const LINE_END = /[^\S\n]*(?=[\n#]|$)/y
const REFERENCE = /\\([nrt"\\$])|\$\{([\w.]+)(?::-([^}]*))?\}/g
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' }

function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2)
  // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
  const isLittle = mark === 'fffe' || bytes[1] === 0
  const isBig = mark === 'feff' || bytes[0] === 0
  const text = new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes)
  // Some DOS tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r+\n?/g, '\n')
}

function textOf(file: string): string {
  let text: string
  try {
    text = decode(readFileSync(file))
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT'
    throw new Error(isMissing ? `${file} does not exist.` : `Cannot read ${file}: ${explain(error)}`)
  }
  if (text.includes('\0')) throw new Error(`${file} is not text in UTF-8 or UTF-16. Save it as UTF-8.`)
  return text
}

/** A value that cannot be made out throws when it is read, so a variable that we never use stops nothing. */
export function readDotenv(file: string): Env {
  const text = textOf(file)
  const values = new Map<string, string | Error>()
  let position = 0

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position
    const match = pattern.exec(text)
    if (match) position = pattern.lastIndex
    return match
  }

  for (take(BLANK); position < text.length; take(BLANK)) {
    const start = position
    const fault = (problem: string): Error =>
      new Error(`${file}, line ${text.slice(0, start).split('\n').length}: ${problem}`)
    const [, name, equals] = take(NAME) ?? []
    if (!name) throw fault('expected NAME=value, or a comment that starts with #.')
    if (!equals) continue
    const match = take(VALUE)
    if (!match || !take(LINE_END)) throw fault(`the quote in ${name} is not closed, or text follows it.`)
    try {
      values.set(name, evaluate(match, values))
    } catch (error) {
      values.set(name, fault(`${name} ${explain(error)}`))
    }
  }

  if (values.size === 0) throw new Error(`${file} sets no variable.`)
  const env = {}
  for (const [name, value] of values) {
    const get = (): string => {
      if (value instanceof Error) throw value
      return value
    }
    Object.defineProperty(env, name, { get, enumerable: true })
  }
  return env
}

function evaluate([written, double, single, bare = '']: RegExpExecArray, above: Map<string, string | Error>): string {
  if (written.includes('\ufffd')) throw new Error('holds a character that is not UTF-8. Save the file as UTF-8.')
  if (/^[“”„‘’«]/.test(bare)) throw new Error('is in typographic quotes. Use " or \'.')
  if (single !== undefined) return single
  return (double ?? bare.trim()).replace(REFERENCE, (whole, escaped?: string, name = '', fallback?: string) => {
    if (escaped) return double === undefined ? whole : (ESCAPES[escaped] ?? escaped)
    const known = above.get(name) ?? process.env[name]
    const value = known || (fallback ?? known)
    if (value instanceof Error) throw new Error(`uses ${name}, which cannot be read: ${value.message}`)
    if (value === undefined) throw new Error(`uses \${${name}}, which is set neither above it nor in the environment.`)
    return value
  })
}
