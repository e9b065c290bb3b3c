// Finds the members of a JSON object in its text, so that one can be read or changed without rewriting the others.
import { MAX_DEPTH, type Member, OPAQUE, type Outline, type Value } from './php.ts'

/** Strings, brackets, and bare words such as numbers. In valid JSON only separators stand between them. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[\w.+-]+/g

/** The text has one character for each byte. Undefined if it is no object, or is malformed or too deep. */
export function outlineObject(text: string): Outline | undefined {
  if (!text.startsWith('{') || !isJson(text)) return undefined
  const members: Outline['members'] = new Map()
  let depth = 0
  let key: string | undefined
  let last: Member | undefined
  for (const { 0: token, index: start } of text.matchAll(TOKEN)) {
    const end = start + token.length
    if (token === '}' || token === ']') {
      if (--depth === 1 && last) last.end = end
    } else if (depth === 1 && key === undefined) key = String(readToken(token))
    else if (key !== undefined) {
      last = { value: readToken(token), start, end }
      members.set(key, last)
      key = undefined
    }
    if ((token === '{' || token === '[') && ++depth > MAX_DEPTH) return undefined
  }
  return { members, hasReferences: false }
}

/** JSON.parse only vouches for the syntax: it would round an id above 2^53 to some other user's. */
function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

function readToken(token: string): Value {
  if (token.startsWith('"') || token === 'null') return JSON.parse(Buffer.from(token, 'latin1').toString())
  return /^-?\d{1,19}$/.test(token) ? BigInt(token) : OPAQUE
}
