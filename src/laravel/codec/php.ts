// Reads the output of PHP's serialize() as data. It builds no object and follows no reference.

/** Stands for a value that is there and that we pass over: an array, an object, a float, a boolean. */
export const OPAQUE = Symbol('opaque')

/** Integers are bigints, since an id may be above 2^53. */
export type Value = string | bigint | null | typeof OPAQUE

/** One member of an array, and where its value stands in the text. */
export interface Member {
  value: Value
  start: number
  end: number
}

/** The top level of an array or a JSON object. Of two members with one key the last counts, as in PHP. */
export interface Outline {
  members: Map<string, Member>
  /** Whether some value may point to another by its number, so that none may be added or taken away before it. */
  hasReferences: boolean
}

export const MAX_DEPTH = 128

const INTEGER = /i:(-?\d{1,19});/y
const NULL = /N;/y
const OTHER_SCALAR = /b:[01];|d:[\w.+-]{1,400};/y
const REFERENCE = /[rR]:\d{1,10};/y
const OPENING = /([asEOC]):(\d{1,10}):/y
const LENGTH = /:(\d{1,10}):/y

/** Its text has one character for each byte: PHP counts bytes, and its strings need not be UTF-8. */
class Reader {
  hasReferences = false
  readonly #bytes: string
  #at = 0

  constructor(bytes: string) {
    this.#bytes = bytes
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length
  }

  /** If the value is an array, its own entries go into `entries`. */
  value(depth: number, entries?: Outline['members']): Value {
    const [, type, size] = this.#match(OPENING) ?? []
    if (!type) return this.#scalar()
    if (type === 's') return this.#enclosed('"', Number(size), '";')

    if (type === 'a') this.#members(Number(size), depth, entries)
    else if (type === 'E') this.#enclosed('"', Number(size), '";')
    else {
      this.#enclosed('"', Number(size), '"')
      const length = Number((this.#match(LENGTH) ?? this.#fail())[1])
      // A class that serialises itself (C) writes what it likes, so only the length can be trusted.
      if (type === 'C') this.#enclosed('{', length, '}')
      else this.#members(length, depth)
      this.hasReferences ||= type === 'C'
    }
    return OPAQUE
  }

  #scalar(): Value {
    const digits = this.#match(INTEGER)?.[1]
    if (digits) return BigInt(digits)
    if (this.#match(NULL)) return null
    if (this.#match(OTHER_SCALAR)) return OPAQUE
    this.hasReferences = true
    return this.#match(REFERENCE) ? OPAQUE : this.#fail()
  }

  #members(count: number, depth: number, entries?: Outline['members']): void {
    if (depth >= MAX_DEPTH) this.#fail()
    this.#expect('{')
    for (let left = count; left > 0; left--) {
      const key = this.value(depth + 1)
      if (key === null || key === OPAQUE) this.#fail()
      const start = this.#at
      const value = this.value(depth + 1)
      entries?.set(String(key), { value, start, end: this.#at })
    }
    this.#expect('}')
  }

  #enclosed(before: string, length: number, after: string): string {
    this.#expect(before)
    const content = this.#bytes.slice(this.#at, this.#at + length)
    this.#at += length
    this.#expect(after)
    return content
  }

  #expect(text: string): void {
    if (!this.#bytes.startsWith(text, this.#at)) this.#fail()
    this.#at += text.length
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at
    const match = pattern.exec(this.#bytes)
    if (match) this.#at = pattern.lastIndex
    return match
  }

  #fail(): never {
    throw new SyntaxError('Not PHP-serialised data')
  }
}

function readWhole(reader: Reader, members?: Outline['members']): Value | undefined {
  try {
    const value = reader.value(0, members)
    return reader.isDone ? value : undefined
  } catch {
    return undefined
  }
}

/** Laravel's cache and its encrypter each serialise a session once more, as a string. */
export function unserializeString(bytes: Buffer): Buffer | undefined {
  const value = readWhole(new Reader(bytes.toString('latin1')))
  return typeof value === 'string' ? Buffer.from(value, 'latin1') : undefined
}

export function serializeString(bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`s:${bytes.length}:"`), bytes, Buffer.from('";')])
}

/** Its strings are read as UTF-8. Undefined if the text is no array, or any part is malformed or too deep. */
export function outlineArray(text: string): Outline | undefined {
  const reader = new Reader(text)
  const members: Outline['members'] = new Map()
  if (!text.startsWith('a:') || readWhole(reader, members) === undefined) return undefined
  for (const member of members.values()) {
    if (typeof member.value === 'string') member.value = Buffer.from(member.value, 'latin1').toString()
  }
  return { members, hasReferences: reader.hasReferences }
}
