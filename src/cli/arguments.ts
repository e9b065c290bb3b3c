// Reads the values of flags, by the same schemas as the options that they stand for.
import { InvalidArgumentError } from 'commander'
import * as v from 'valibot'
import { parseOrigin } from '../http/browser/origins.ts'
import { parseInstant } from '../values/instant.ts'

function refuse(problem: string): never {
  throw new InvalidArgumentError(`It ${problem}.`)
}

/** Passes the text on as it is, once the schema accepts it. */
export const checkedBy =
  (schema: v.GenericSchema) =>
  (text: string): string => {
    const { issues } = v.safeParse(schema, text, { abortEarly: true })
    return issues ? refuse(issues[0].message) : text
  }

/** An unset shell variable must not make a command fall back on another database. */
export const filled = (text: string): string => text.trim() || refuse('must not be empty')

export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').flatMap((item) => item.trim() || [])]
}

export function hours(text: string): number {
  return /^\d{1,5}(\.\d+)?$/.test(text) ? Number(text) : refuse('must be a number of hours, from 0 to 99999')
}

export function futureDate(text: string): Date {
  const time = parseInstant(text)
  if (Number.isNaN(time)) refuse('must be a date such as 2035-06-01 or 2035-06-01T12:00:00+02:00')
  return time > Date.now() ? new Date(time) : refuse('must be in the future')
}

export function webUrl(text: string): string {
  const isWeb = /^https?$/.test(parseOrigin(text)?.scheme ?? '')
  return isWeb ? text : refuse('must be a URL with its scheme, such as http://localhost:5173')
}

export function routePath(text: string): string {
  return /^\/(?!\/)[\w./~@-]*$/.test(text) ? text : refuse('must be a path such as /api/login')
}
