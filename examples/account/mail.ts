// The example has no mail server, so it prints its mail. A real app sends it, and keeps such links out of its logs.
import type { User } from './database.ts'

/** Set at the start. A link never takes its host from a request, which anyone can write. */
export const site = { url: '' }

/** Browsers send what follows the # to no server, so it reaches no access log. */
export function mailLink(user: User, text: string, ticket: string): void {
  console.log(`Mail to ${user.email}: ${text} ${site.url}/#ticket=${ticket}`)
}
