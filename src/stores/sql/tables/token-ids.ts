// Ids for token tables whose key is text. Both kinds start with the time, so that id order is the order of creation.
import { randomBytes } from 'node:crypto'
import type { Column } from '../columns/column.ts'
import type { TokenTableSettings } from '../schema/definition.ts'

const CROCKFORD_DIGITS = '0123456789abcdefghjkmnpqrstvwxyz'
const COUNTER_BITS = 12n
let lastStamp = 0n

/** 48 bits of milliseconds, then a counter for the ids of one millisecond: RFC 9562, section 6.2, method 1. */
function nextStamp(): bigint {
  const now = BigInt(Date.now()) << COUNTER_BITS
  lastStamp = now > lastStamp ? now : lastStamp + 1n
  return lastStamp
}

const randomBits = (count: number): bigint => randomBytes(8).readBigUInt64BE() >> BigInt(64 - count)

/** Version 7, as Laravel's HasUuids makes: https://www.rfc-editor.org/rfc/rfc9562#section-5.7 */
function newUuid(): string {
  const stamp = nextStamp().toString(16).padStart(15, '0')
  const tail = ((0b10n << 62n) | randomBits(62)).toString(16)
  return `${stamp.slice(0, 8)}-${stamp.slice(8, 12)}-7${stamp.slice(12)}-${tail.slice(0, 4)}-${tail.slice(4)}`
}

/** In lower case, as Laravel's HasUlids makes: https://github.com/ulid/spec */
function newUlid(): string {
  const digits = ((nextStamp() << 68n) | (randomBits(4) << 64n) | randomBits(64)).toString(32).padStart(26, '0')
  return digits.replace(/./g, (digit) => CROCKFORD_DIGITS.charAt(Number.parseInt(digit, 32)))
}

export const isTextKey = ({ kind }: Column): boolean => kind === 'text' || kind === 'uuid'

function typeToldBy({ type, kind }: Column): 'uuid' | 'ulid' | undefined {
  if (kind === 'uuid' || /^(uuid|(var)?char(acter)?( varying)?\(36\))$/.test(type)) return 'uuid'
  return /^(var)?char(acter)?( varying)?\(26\)$/.test(type) ? 'ulid' : undefined
}

/** The id for a new row, or undefined if the database makes it. */
export function newTokenId(column: Column, { table, idField, idType }: TokenTableSettings): string | undefined {
  const described = `${table}.${idField} is ${column.type}`
  const type = idType ?? typeToldBy(column)
  if (type === 'uuid' || type === 'ulid') {
    const id = type === 'uuid' ? newUuid() : newUlid()
    if (isTextKey(column) && column.holds(id)) return id
    throw new Error(`${described} and cannot hold a ${type}. Change the column, or the idType option.`)
  }
  if (column.kind === 'binary') throw new Error(`${described}. Token ids must be integers or text.`)
  if (!isTextKey(column) || column.hasDefault) return undefined
  throw new Error(`${described} and has no default. Set the idType option of sqlStore to 'uuid' or 'ulid'.`)
}
