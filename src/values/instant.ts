const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(Z|[+-]\d\d:?\d\d)?)?$/

/** Reads an ISO 8601 or SQL date. Without an offset it is UTC. Anything else gives NaN. */
export function parseInstant(text: string): number {
  const [, date, time = '00:00', offset = 'Z'] = INSTANT.exec(text) ?? []
  if (date === undefined) return Number.NaN
  // Date.parse would roll 30 February over into March.
  const day = Number(date.slice(8))
  if (day > 28 && new Date(date).getUTCDate() !== day) return Number.NaN
  return Date.parse(`${date}T${time}${offset}`)
}
