// Drivers and ORMs quote a failed statement's values, and those may be hashes. No hash may reach a log.
import { inspect } from 'node:util'

const SECRETS = [
  // Drizzle lists every value after the statement.
  /(?<=\nparams: ).+/g,
  // bcrypt, argon2 and the other `$scheme$...` forms, also when they are cut short.
  /\$[a-z0-9][a-z0-9-]{1,20}\$[\w$=,+/.-]{12,}/gi,
  // The SHA-256 of a token or a cookie, and a disabled token's.
  /[0-9a-f]{32,}|disabled:[\w-]{20,}/gi,
]

export function messageOf(error: unknown): string {
  const { message, code } = Object(error)
  return String(message || code || error)
}

/** `known` are secrets of no recognisable form, such as another system's password hash. */
export function redact(text: string, known: readonly string[] = []): string {
  let clean = text
  for (const secret of known) clean = clean.replaceAll(secret, '[hidden]')
  for (const pattern of SECRETS) clean = clean.replace(pattern, '[hidden]')
  return clean
}

/** The error itself if printing it shows no secret. Otherwise a copy that keeps its message and code alone. */
export function loggable(error: unknown, known: readonly string[] = []): unknown {
  const printed = inspect(error, { depth: 8, showHidden: true, maxStringLength: null, maxArrayLength: null })
  if (redact(printed, known) === printed) return error
  const { code, cause } = Object(error)
  const why = cause instanceof Error ? { cause: new Error(redact(messageOf(cause), known)) } : undefined
  return Object.assign(new Error(redact(messageOf(error), known), why), code !== undefined && { code })
}
