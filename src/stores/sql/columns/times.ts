// Times as apps and ORMs store them: in a time type, as a number, or as text.
import { HOUR, SECOND } from '../../../values/duration.ts'
import { parseInstant } from '../../../values/instant.ts'
import { type Clause, sql } from '../clause.ts'
import { type Dialect, integerOperand, isNumeric, isTime, type Operand } from '../dialects/dialect.ts'
import { UTC, type Zone } from '../timezone.ts'

/** July 1979. A smaller number is not taken for milliseconds. */
export const FIRST_MILLISECOND = 3e11
/** In the year 2286. A later time, as a number, might not be read back. */
const LAST_NUMERIC_TIME = 1e13 - SECOND
/** Text has room for four digits of a year. */
const FIRST_YEAR = Date.parse('0001-01-01T00:00:00Z')
const LAST_YEAR = Date.parse('9999-12-31T23:59:59Z')
const JULIAN_DAY_OF_1970 = 2_440_587.5

/** A number's size tells its unit. A size that could mean two things is unreadable. */
function fromNumber(number: number): number {
  const within = (from: number, below: number): boolean => number >= from && number < below
  if (within(1e8, 1e11) || within(0, JULIAN_DAY_OF_1970)) return Math.round(number * SECOND)
  // Fourteen digits may be a date written as 20300101120000.
  if (within(FIRST_MILLISECOND, 1e13) || within(1e14, LAST_YEAR + SECOND)) return Math.round(number)
  // What SQLite's julianday() gives, up to the year 9999.
  if (within(JULIAN_DAY_OF_1970, 5_373_485)) return Math.round((number - JULIAN_DAY_OF_1970) * 24 * HOUR)
  return Number.NaN
}

const NUMBER = /^\d+(\.\d+)?(e\+\d+)?$/
const WITH_OFFSET = /^(.+:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|([+-]\d\d)(?::?(\d\d))?)$/

function fromText(text: string, zone: Zone): number {
  // Laravel's form has 19 characters and no offset. Nearly every value is of that form.
  const [, clock, hours, minutes = '00'] =
    (text[16] === ':' && text.length === 19 ? null : WITH_OFFSET.exec(text)) ?? []
  if (clock) return parseInstant(`${clock}${hours ? `${hours}:${minutes}` : 'Z'}`)
  const wall = parseInstant(text)
  if (!Number.isNaN(wall)) return zone.toInstant(wall)
  if (text === 'infinity' || text === '-infinity') return text === 'infinity' ? Infinity : -Infinity
  return NUMBER.test(text) ? fromNumber(Number(text)) : Number.NaN
}

export interface TimeFormat {
  /** Whether a column of this type can hold times at all. */
  isUsable: boolean
  /** The column as text, for `read`. */
  selected: string
  /** Milliseconds since 1970, which may be infinite. NaN means that the value is unreadable. */
  read(value: unknown): number
  /** What the column's clock shows at that time. */
  toWall(time: number): number
  /** `numberUnit` is how many milliseconds a numeric column counts as 1. */
  write(time: number, numberUnit?: number): Clause
  /** The column holds an earlier time. It may be wrong by the offset of a time zone, and for what is unreadable. */
  isEarlier(time: number): Clause
}

export function timeFormat(dialect: Dialect, column: Operand, tableZone: Zone): TimeFormat {
  const zone = column.kind === 'instant' ? UTC : tableZone
  const isUsable = dialect.keepsAnyValue || isTime(column) || isNumeric(column) || column.kind === 'text'
  const readNative = isTime(column) ? dialect.readTime : undefined
  const integer = (value: number): Clause =>
    dialect.write(Math.floor(Math.min(Math.max(value, 0), LAST_YEAR)), integerOperand(''))

  function wallClock(time: number): Clause {
    const text = new Date(Math.min(Math.max(zone.toWall(time), FIRST_YEAR), LAST_YEAR)).toISOString().replace('T', ' ')
    const keepsFraction = time % SECOND !== 0 && !column.type.includes('(0)') && column.type !== 'datetime'
    return dialect.write(text.slice(0, keepsFraction ? 23 : 19) + (column.kind === 'instant' ? '+00' : ''), column)
  }

  function asNumber(time: number): Clause {
    const inMilliseconds = sql`${column.sql} >= ${String(FIRST_MILLISECOND)} and ${column.sql} < ${integer(time)}`
    return sql`(${column.sql} < ${integer(time / SECOND)} or ${inMilliseconds})`
  }

  return {
    isUsable,
    selected: isTime(column) ? dialect.asTime(column) : dialect.asText(column.sql),
    read(value) {
      if (!isUsable) return Number.NaN
      return readNative ? zone.toInstant(readNative(String(value))) : fromText(String(value), zone)
    },
    toWall: zone.toWall,
    write(time, numberUnit = SECOND) {
      if (!isNumeric(column)) return wallClock(time)
      // A time in the 1970s would be read back in another unit, as a time to come.
      if (time < FIRST_MILLISECOND) return integer(0)
      return integer(Math.min(time, LAST_NUMERIC_TIME) / ((column.bits ?? 63) > 32 ? numberUnit : SECOND))
    },
    isEarlier: (time) => dialect.isEarlier(column, { wallClock: wallClock(time), asNumber: asNumber(time) }),
  }
}
