import type { Refusal } from '../../values/refusal.ts'
import type { RequestContext } from '../context.ts'
import type { GuardSession } from '../session-guard.ts'
import { csrfCookieMissing, csrfHeaderMissing, csrfMismatch, foreignWrite } from './hints.ts'

/** For a request that relies on a cookie or asks for one. The body is never read, so its type cannot matter. */
export function csrfFault(visit: RequestContext, session?: GuardSession): Refusal | undefined {
  if (visit.isSafe) return undefined
  if (visit.originTrust === 'foreign') return foreignWrite(visit)
  // No script can set this header, so the browser itself vouches for the request.
  if (visit.header('sec-fetch-site') === 'same-origin') return undefined

  visit.cookieMode ??= 'repair'
  const sent = [visit.header('x-xsrf-token'), visit.header('x-csrf-token')].filter((token): token is string =>
    Boolean(token),
  )
  if (session?.matchesCsrf ? session.matchesCsrf(visit) === true : sent.some((token) => visit.jar.accepts(token)))
    return undefined
  if (!session?.matchesCsrf && visit.jar.secrets.length === 0) return csrfCookieMissing(visit)
  return sent.length === 0 ? csrfHeaderMissing(visit) : csrfMismatch(visit)
}
