// Dates as Eloquent prints them. A "wall" time is a reading of the app's clock, held as if it were UTC.
import type { Zone } from '../../stores/sql/timezone.ts'
import { HOUR } from '../../values/duration.ts'

const DAY = 24 * HOUR
const STORED = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?(Z|[+-]\d\d:\d\d)?$/

/** Where the letters of PHP's date formats stand in an ISO string: https://www.php.net/datetime.format */
const LETTERS: Record<string, [start: number, end: number]> = {
  Y: [0, 4],
  y: [2, 4],
  m: [5, 7],
  d: [8, 10],
  H: [11, 13],
  i: [14, 16],
  s: [17, 19],
  v: [20, 23],
}
const UNPADDED: Record<string, string> = { n: 'm', j: 'd', G: 'H' }
const FORMAT_PART = /\\(.)|[a-z]/gi

/** NaN for what is no date. A number is in seconds, as in Eloquent. */
export function instantOf(value: unknown, zone: Zone): number {
  if (value instanceof Date) return value.getTime()
  if (typeof value === 'number') return value * 1000
  const [, day, time = '00:00', offset] = STORED.exec(String(value)) ?? []
  const wall = Date.parse(`${day}T${time}${offset ?? 'Z'}`)
  return offset ? wall : zone.toInstant(wall)
}

/** When that day begins in the app's zone. */
export function startOfDay(value: unknown, zone: Zone): number {
  // pg and mysql2 read a DATE column as midnight in this process's zone, which need not be the app's.
  if (value instanceof Date && new Date(value).setHours(0, 0, 0, 0) === value.getTime()) {
    return zone.toInstant(Date.UTC(value.getFullYear(), value.getMonth(), value.getDate()))
  }
  return zone.toInstant(Math.floor(zone.toWall(instantOf(value, zone)) / DAY) * DAY)
}

export function inMicroseconds(instant: number): string {
  return new Date(instant).toISOString().replace('Z', '000Z')
}

/** The first letter of a format that `formatted` does not know. */
export function unknownLetter(format: string): string | undefined {
  const parts = format.match(FORMAT_PART) ?? []
  return parts.find((part) => part.length === 1 && !(part in LETTERS) && !(part in UNPADDED))
}

export function formatted(wall: number, format: string): string {
  const iso = new Date(wall).toISOString()
  return format.replace(FORMAT_PART, (letter, escaped?: string) => {
    if (escaped) return escaped
    const digits = iso.slice(...(LETTERS[UNPADDED[letter] ?? letter] ?? []))
    return letter in UNPADDED ? String(Number(digits)) : digits
  })
}
