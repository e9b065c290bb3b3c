// Reads and changes single attributes of a session. A change is spliced into the stored text, so whatever else
// Laravel keeps there stays byte for byte. All text in this file has one character for each byte.
import { outlineObject } from './json.ts'
import { type Member, OPAQUE, type Outline, outlineArray, type Value } from './php.ts'

export type Serialization = 'php' | 'json'

export type Scalar = Exclude<Value, typeof OPAQUE>

/** A session's contents. As in Laravel, the name `auth.password_confirmed_at` means a member of the array `auth`. */
export interface Attributes {
  readonly serialization: Serialization
  readonly payload: Buffer
  get(name: string): Value | undefined
  /** A copy with these attributes set. It throws where that would overwrite data that holds no such attribute. */
  with(changes: Readonly<Record<string, Scalar>>): Attributes
}

interface Syntax {
  empty: string
  outline(text: string): Outline | undefined
  scalar(value: Scalar): string
  /** The array with one more member at its end. */
  append(array: string, key: string, value: string): string
}

const asBytes = (text: string): string => Buffer.from(text).toString('latin1')

const php: Syntax = {
  empty: 'a:0:{}',
  outline: outlineArray,
  scalar(value) {
    if (value === null) return 'N;'
    return typeof value === 'bigint' ? `i:${value};` : `s:${Buffer.byteLength(value)}:"${asBytes(value)}";`
  },
  append(array, key, value) {
    const counted = array.replace(/^a:(\d+)/, (_, count: string) => `a:${Number(count) + 1}`)
    return `${counted.slice(0, -1)}${php.scalar(key)}${value}}`
  },
}

const json: Syntax = {
  empty: '{}',
  outline: outlineObject,
  scalar: (value) => (typeof value === 'bigint' ? String(value) : asBytes(JSON.stringify(value))),
  append(object, key, value) {
    const end = object.lastIndexOf('}')
    const comma = object.includes('"') ? ',' : ''
    return `${object.slice(0, end)}${comma}${json.scalar(key)}:${value}${object.slice(end)}`
  },
}

const SYNTAX: Record<Serialization, Syntax> = { php, json }

/** An object or a reference, of which a copy would not be the same thing. */
const HAS_IDENTITY = /;[OCRr]:\d/

const textOf = (text: string, member: Member): string => text.slice(member.start, member.end)

function get(syntax: Syntax, text: string, outline: Outline | undefined, path: string[]): Value | undefined {
  const [key = '', ...rest] = path
  const member = outline?.members.get(key)
  if (!member || rest.length === 0) return member?.value
  const inner = textOf(text, member)
  return get(syntax, inner, syntax.outline(inner), rest)
}

function set(syntax: Syntax, text: string, path: string[], value: Scalar): string {
  const [key = '', ...rest] = path
  const outline = syntax.outline(text)
  if (!outline) throw new Error(`the session has other data where ${key} belongs`)
  const member = outline.members.get(key)
  // PHP writes an empty array as a JSON list.
  const isEmpty = !member || member.value === null || textOf(text, member) === '[]'
  const written =
    rest.length === 0 ? syntax.scalar(value) : set(syntax, isEmpty ? syntax.empty : textOf(text, member), rest, value)

  if (!member) return syntax.append(text, key, written)

  // PHP numbers values as it meets them, and a reference names such a number. A change that adds or removes a value
  // would move the numbers. Then the old member stays, and a new one with the same key overrides it.
  const old = get(syntax, text, outline, path)
  const movesNumbers = outline.hasReferences && (old === undefined || old === OPAQUE)
  if (!movesNumbers) return text.slice(0, member.start) + written + text.slice(member.end)
  if (rest.length > 0 && HAS_IDENTITY.test(written)) throw new Error(`the session has objects in ${key}`)
  return syntax.append(text, key, written)
}

/** A session in either of Laravel's serialisations. Undefined if it cannot be read. */
export function readAttributes(payload: Buffer): Attributes | undefined {
  const text = payload.toString('latin1')
  const serialization = text.startsWith('{') ? 'json' : 'php'
  const syntax = SYNTAX[serialization]
  const outline = syntax.outline(text)
  if (!outline) return undefined
  return {
    serialization,
    payload,
    get: (name) => get(syntax, text, outline, name.split('.')),
    with(changes) {
      let changed = text
      for (const [name, value] of Object.entries(changes)) changed = set(syntax, changed, name.split('.'), value)
      return ownAttributes(changed)
    },
  }
}

export function emptyAttributes(serialization: Serialization): Attributes {
  return ownAttributes(SYNTAX[serialization].empty)
}

/** What we wrote is read back, so that nothing unreadable is ever stored. */
function ownAttributes(text: string): Attributes {
  const attributes = readAttributes(Buffer.from(text, 'latin1'))
  if (!attributes) throw new Error('the session cannot hold this value')
  return attributes
}
