import * as v from 'valibot'
import { isSecretName, looksLikeHash } from '../../owners/secret-names.ts'
import { timezone, type Zone } from '../../stores/sql/timezone.ts'
import { HOUR } from '../../values/duration.ts'
import { badOption, group, parseOptions, text } from '../../values/option.ts'
import { formatted, inMicroseconds, instantOf, startOfDay, unknownLetter } from './dates.ts'

type DateCast = 'date' | 'datetime' | 'immutable_date' | 'immutable_datetime'

/** The casts of an Eloquent model that can be repeated here. */
export type EloquentCast =
  | 'bool'
  | 'boolean'
  | 'int'
  | 'integer'
  | 'real'
  | 'float'
  | 'double'
  | `decimal:${number}`
  | 'string'
  | 'hashed'
  | 'array'
  | 'json'
  | 'object'
  | 'collection'
  | 'timestamp'
  | DateCast
  | `${DateCast}:${string}`

/** What `eloquentJson` needs to know of the model. */
export interface EloquentJsonOptions {
  /** The model's `casts`. `created_at`, `updated_at`, `deleted_at` and `email_verified_at` are `datetime` already. */
  casts?: Readonly<Record<string, EloquentCast>>
  /** Laravel's `app.timezone`. Default: `UTC`. */
  timezone?: string
}

type Convert = (value: unknown) => unknown

const STOCK_DATES = ['created_at', 'updated_at', 'deleted_at', 'email_verified_at']

const schema = group({ casts: v.optional(v.record(v.string(), text, 'must be an object of casts'), {}), timezone })

/** As PHP's `(bool)`. MySQL gives a BIT column as bytes. */
function toBoolean(value: unknown): boolean {
  if (value instanceof Uint8Array) return value.some(Boolean)
  return value !== '0' && Boolean(value)
}

const toFloat = (value: unknown): number => Number.parseFloat(String(value === true ? 1 : value)) || 0

/** An integer above 2^53 stays as its digits, since a number would be another one. */
function toInteger(value: unknown): unknown {
  const number = Math.trunc(toFloat(value))
  return Number.isSafeInteger(number) ? number : value
}

/** SQLite and MariaDB give JSON as text, and PostgreSQL and MySQL give it parsed. */
function fromJson(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value) : value
  } catch {
    return null
  }
}

/** PHP decodes an object into an array, and prints an empty array as a list. */
function asPhpArray(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  const entries = Object.entries(value).map(([key, member]) => [key, asPhpArray(member)] as const)
  const isList = entries.every(([key], index) => key === String(index))
  return isList ? entries.map(([, member]) => member) : Object.fromEntries(entries)
}

/** Intl rounds decimal text exactly, and halves away from zero, as Eloquent does. */
function toDecimal(places: number): Convert {
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places }
  const { format } = new Intl.NumberFormat('en-US', { ...digits, useGrouping: false, signDisplay: 'negative' })
  return (value) => format(String(value) as `${number}`)
}

/** A column with no cast shows what the database holds. */
function asStored(value: unknown, zone: Zone): unknown {
  const isDate = value instanceof Date && !Number.isNaN(value.getTime())
  return isDate ? formatted(zone.toWall(value.getTime()), 'Y-m-d H:i:s') : value
}

/** PHP's drivers give JSON and a day as text, where Node's make an object and a Date of them. */
function asText(value: unknown, type: string | undefined, hidden: readonly string[]): unknown {
  if (type === 'date' && value instanceof Date) {
    // pg and mysql2 give midnight in this process's zone, and ORMs give it in UTC.
    const isUtc = value.getTime() % (24 * HOUR) === 0
    const day = isUtc ? value.getTime() : Date.UTC(value.getFullYear(), value.getMonth(), value.getDate())
    return Number.isNaN(day) ? value : formatted(day, 'Y-m-d')
  }
  if (typeof value === 'string' || (type !== 'json' && type !== 'jsonb')) return value
  // Once it is text, nothing later can take a secret out of it.
  return JSON.stringify(value, (name, member) =>
    hidden.includes(name) || isSecretName(name) || looksLikeHash(member) ? undefined : member,
  )
}

function toDate(type: string, format: string | undefined, zone: Zone): Convert {
  return (value) => {
    const instant = type.endsWith('date') ? startOfDay(value, zone) : instantOf(value, zone)
    if (Number.isNaN(instant)) return value
    if (type === 'timestamp') return Math.floor(instant / 1000)
    return format ? formatted(zone.toWall(instant), format) : inMicroseconds(instant)
  }
}

function converter(column: string, cast: string, zone: Zone): Convert {
  const refuse = (problem: string): never => {
    throw badOption(`eloquentJson option "casts.${column}"`, `${problem}. Convert this column in your own toJson`)
  }
  const [, places] = /^decimal:(1?\d|20)$/.exec(cast) ?? []
  if (places) return toDecimal(Number(places))
  const [, dateType, format] = /^(?:immutable_)?(date|datetime)(?::(.+))?$/.exec(cast) ?? []
  const letter = format && unknownLetter(format)
  if (letter) refuse(`has the format letter ${letter}, which is not supported`)
  if (dateType || cast === 'timestamp') return toDate(dateType ?? cast, format, zone)

  if (['bool', 'boolean'].includes(cast)) return toBoolean
  if (['int', 'integer'].includes(cast)) return toInteger
  if (['real', 'float', 'double'].includes(cast)) return toFloat
  if (['string', 'hashed'].includes(cast)) return (value) => String(asStored(value, zone))
  if (['array', 'json', 'collection'].includes(cast)) return (value) => asPhpArray(fromJson(value))
  return cast === 'object' ? fromJson : refuse('is not a supported cast')
}

/**
 * Makes a `toJson` function that gives a row in the form that Eloquent does, so that an SPA sees no difference.
 * `sqlUsers` hands it the columns' SQL types in a second argument, which a `toJson` of your own around it should pass on.
 *
 * @example
 * sqlUsers(db, { toJson: eloquentJson({ casts: { is_admin: 'boolean', balance: 'decimal:2' } }) })
 */
export function eloquentJson(
  options?: EloquentJsonOptions,
): (
  row: object,
  table?: { types: Readonly<Record<string, string>>; hidden: readonly string[] },
) => Record<string, unknown> {
  const { casts, timezone: zone } = parseOptions(schema, options, 'eloquentJson')
  const all = [...STOCK_DATES.map((column) => [column, 'datetime'] as const), ...Object.entries(casts)]
  const converters = new Map(all.map(([column, cast]) => [column, converter(column, cast, zone)]))

  return (row, table) => {
    function convert(column: string, value: unknown): unknown {
      if (value === null || value === undefined) return value
      const cast = converters.get(column)
      return cast ? cast(value) : asStored(table ? asText(value, table.types[column], table.hidden) : value, zone)
    }
    return Object.fromEntries(Object.entries(row).map(([column, value]) => [column, convert(column, value)]))
  }
}
