// A column of a table that the app or Laravel made. Its type may be any, so values are converted by it.
import { allOf, type Clause, NO_ROWS } from '../clause.ts'
import type { Connection } from '../connection.ts'
import { type Described, type Dialect, isNumeric, type Operand, textOperand } from '../dialects/dialect.ts'
import type { Zone } from '../timezone.ts'
import { type TimeFormat, timeFormat } from './times.ts'

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i
const DIGITS = /^(0|[1-9]\d{0,19})$/

export interface Column extends Described, Operand {
  /** Its name alone. `sql` has the table's name too. */
  quoted: string
  /** What to select for `read`. */
  selected: string
  /** A selected value as the app gets it. It is never null. */
  read(value: unknown): unknown
  write(value: unknown): Clause
  /** Whether an id fits. One that does not would fail a whole batch, or be coerced into another id. */
  holds(id: string): boolean
  /** It holds just this id, which may be any text. */
  is(id: string): Clause
  time: TimeFormat
}

/** As PHP has them: a number where that is exact, and digits where it is not. */
function exactInteger(value: unknown): number | string {
  const number = Number(value)
  return Number.isSafeInteger(number) && value !== '' ? number : String(value)
}

/** The operand holds just one of these texts. The first test is for the index, and the second for exactness. */
export function exactlyAmong(dialect: Dialect, operand: Operand, texts: readonly string[]): Clause {
  return allOf(dialect.among(operand, texts), dialect.among(textOperand(dialect.asExactText(operand.sql)), texts))
}

function idTest(described: Described): Column['holds'] {
  if (described.kind === 'uuid') return (id) => UUID.test(id)
  if (isNumeric(described)) {
    const limit = 1n << BigInt(described.bits ?? 63)
    const digits = String(limit).length
    // An id with fewer digits than the limit needs no arithmetic.
    return (id) => DIGITS.test(id) && (id.length < digits || BigInt(id) < limit)
  }
  const length = Number(/char[a-z ]*\((\d+)\)/.exec(described.type)?.[1] ?? 255)
  return (id) => id.length <= length && !id.includes('\0')
}

/** Drivers read a date as midnight in the zone of the process. Such a value means that day, wherever it is. */
function calendarDay(date: Date): string | undefined {
  const [year, month, day] = [date.getFullYear(), date.getMonth(), date.getDate()]
  if (new Date(year, month, day).getTime() !== date.getTime()) return undefined
  return new Date(Date.UTC(year, month, day)).toISOString().slice(0, 10)
}

function reader(
  { dialect, driver }: Connection,
  column: Operand,
  time: TimeFormat,
  isId: boolean,
): Pick<Column, 'selected' | 'read'> {
  const isInteger = column.kind === 'integer'
  // Drivers round large integers, or give them in a form of their own.
  if (isId || Number(column.bits) > 53) {
    return { selected: dialect.asText(column.sql), read: isInteger ? exactInteger : (value) => value }
  }
  if (column.kind === 'timestamp' || column.kind === 'instant') {
    function read(value: unknown): unknown {
      const instant = time.read(value)
      return Number.isNaN(instant) ? value : Number.isFinite(instant) ? new Date(instant) : instant
    }
    return { selected: time.selected, read }
  }
  return {
    selected: dialect.asReadable(column, driver),
    read: (value) => (typeof value === 'bigint' ? exactInteger(value) : value),
  }
}

/** `table` is quoted. The column of an id is read as text, whatever its type. */
export function createColumn(db: Connection, table: string, described: Described, zone: Zone, isId: boolean): Column {
  const { dialect } = db
  const quoted = dialect.quote(described.name)
  const operand = { ...described, sql: `${table}.${quoted}` }
  const time = timeFormat(dialect, operand, zone)
  const holds = idTest(described)

  return {
    ...operand,
    ...reader(db, operand, time, isId),
    quoted,
    time,
    holds,
    is(id) {
      // Laravel may have put a UUID among SQLite's integers.
      if (dialect.keepsAnyValue) return exactlyAmong(dialect, operand, [id])
      if (!holds(id)) return NO_ROWS
      const hasOneSpelling = isNumeric(operand) || operand.kind === 'uuid'
      return hasOneSpelling ? dialect.among(operand, [id]) : exactlyAmong(dialect, operand, [id])
    },
    write(value) {
      if (!(value instanceof Date) || !time.isUsable) return dialect.write(value, operand)
      const day = operand.kind === 'date' ? calendarDay(value) : undefined
      return day ? dialect.write(day, operand) : time.write(value.getTime())
    },
  }
}
