import * as v from 'valibot'

/** Converts between instants and the wall-clock readings in a database, both as milliseconds. */
export interface Zone {
  toWall(instant: number): number
  toInstant(wall: number): number
}

export const UTC: Zone = { toWall: (instant) => instant, toInstant: (wall) => wall }

function zoneNamed(timeZone: string): Zone {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' })
  function offsetAt(instant: number): number {
    if (!Number.isFinite(instant)) return 0
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(instant)) ?? []
    return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes))
  }
  return {
    toWall: (instant) => instant + offsetAt(instant),
    toInstant: (wall) => wall - offsetAt(wall - offsetAt(wall)),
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
