import { messageOf } from '../values/redact.ts'

/** The command line is wrong, which is exit code 2. */
export class UsageError extends Error {}

/** The project lacks the package that opens its database. */
export class MissingDriver extends Error {}

export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/]*:).*@/g, '$1***@').replace(/(password=)[^\s&]+/gi, '$1***')
}

/** An error as words for the user. A driver's error object may hold credentials, so only its message is used. */
export function explain(error: unknown): string {
  return withoutPasswords(messageOf(error).replace(/^sanctum-ts: /, ''))
}
