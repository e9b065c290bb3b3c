import * as v from 'valibot'
import { HOUR } from '../../values/duration.ts'

/** Converts between instants and the wall-clock readings in a database, both as milliseconds. */
export interface Zone {
  toWall(instant: number): number
  toInstant(wall: number): number
}

export const UTC: Zone = { toWall: (instant) => instant, toInstant: (wall) => wall }

function zoneNamed(timeZone: string): Zone {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' })
  function offsetAt(instant: number): number {
    if (Number.isNaN(new Date(instant).getTime())) return 0
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(instant)) ?? []
    return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes))
  }
  return {
    toWall: (instant) => instant + offsetAt(instant),
    // A reading that comes twice, when clocks go back, is taken for the first: no token outlives its expiry.
    toInstant: (wall) => wall - offsetAt(wall - offsetAt(wall - 24 * HOUR)),
  }
}

export const timezone = v.pipe(
  v.optional(v.string('must be a string'), 'UTC'),
  v.rawTransform(({ dataset, addIssue }) => {
    try {
      return dataset.value === 'UTC' ? UTC : zoneNamed(dataset.value)
    } catch {
      addIssue({ message: 'must be a time zone such as "Asia/Shanghai"' })
      return UTC
    }
  }),
)
