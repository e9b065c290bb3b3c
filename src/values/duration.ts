import * as v from 'valibot'

/** A length of time with its unit: `'500ms'`, `'90s'`, `'120m'`, `'12h'` or `'30d'`. */
export type Duration = `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
const DAY = 24 * HOUR

const UNITS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY }
const FORM = "must be a duration with its unit, such as '90s', '120m', '12h' or '30d', of 100 years at most"

function milliseconds(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,15}(?:\.\d{1,9})?)(ms|s|m|h|d)$/.exec(text) ?? []
  return Math.round(Number(amount) * Number(UNITS[unit]))
}

/** Reads a Duration as milliseconds. */
export const duration = v.pipe(
  v.string(FORM),
  v.transform(milliseconds),
  v.number(FORM),
  v.maxValue(36_525 * DAY, FORM),
)

export const positiveDuration = v.pipe(duration, v.minValue(1, 'must be longer than zero'))

/** A timer that is set for longer fires at once. */
export const timerDuration = v.pipe(positiveDuration, v.maxValue(2 ** 31 - 1, 'must be under 24 days'))

/** Laravel's columns hold whole seconds, so what we report must be what is read back. */
export function wholeSeconds(time: number): number {
  return Math.floor(time / SECOND) * SECOND
}
