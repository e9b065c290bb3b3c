import { MAX_DEPTH, OPAQUE, unserializeArray, type Value } from './php.ts'

/** Strings, brackets, and bare words such as numbers. In valid JSON only separators stand between them. */
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[\w.+-]+/g

/** The top level of a session, in either of Laravel's serialisations. Undefined if it cannot be read. */
export function readAttributes(payload: Buffer): Map<string, Value> | undefined {
  return payload.toString('latin1', 0, 1) === '{' ? jsonObject(payload.toString()) : unserializeArray(payload)
}

/** JSON.parse only vouches for the syntax: it would round an id above 2^53 to some other user's. */
function jsonObject(text: string): Map<string, Value> | undefined {
  try {
    JSON.parse(text)
  } catch {
    return undefined
  }
  const entries = new Map<string, Value>()
  let depth = 0
  let key: string | undefined
  for (const [token] of text.matchAll(JSON_TOKEN)) {
    if (token === '}' || token === ']') depth--
    else if (depth === 1 && key === undefined) key = JSON.parse(token)
    else if (key !== undefined) {
      entries.set(key, jsonValue(token))
      key = undefined
    }
    if ((token === '{' || token === '[') && ++depth > MAX_DEPTH) return undefined
  }
  return entries
}

function jsonValue(token: string): Value {
  if (token.startsWith('"') || token === 'null') return JSON.parse(token)
  return /^-?\d{1,19}$/.test(token) ? BigInt(token) : OPAQUE
}
