// Why a cookie did not get a request in. Each hint says what was seen, and what to change.
import { Refusal } from '../../values/refusal.ts'
import type { RequestContext } from '../context.ts'

function notListed(visit: RequestContext): string {
  const { written } = visit.core.settings.stateful
  const list = written.length > 0 ? `stateful lists ${written.join(', ')}` : 'stateful is empty'
  if (!visit.origin) return `The request comes from a foreign or opaque origin, and ${list}.`
  const entry = visit.origin.text.replace(/^https?:\/\//, '')
  return `The request comes from ${visit.origin.text}, but ${list}. If that is your front end, add "${entry}": the port counts.`
}

/** A guess without the public suffix list, which is good enough for a hint. */
function siteOf(hostname: string): string {
  return /^[\d.]+$/.test(hostname) ? hostname : hostname.split('.').slice(-2).join('.')
}

function whyNoCookie(visit: RequestContext): string {
  const { origin } = visit
  const { sameSite, secure, domain } = visit.core.settings.cookie
  const hostname = visit.host.toLowerCase().replace(/:\d+$/, '')
  const isCrossSite =
    visit.header('sec-fetch-site') === 'cross-site' || (origin && siteOf(origin.hostname) !== siteOf(hostname))
  if (isCrossSite && sameSite !== 'none') {
    return `${origin?.text} and ${hostname} are different sites, so the browser will withhold the cookie. Serve both under one domain (localhost and 127.0.0.1 are two), or use tokens.`
  }
  if (domain && !`.${hostname}`.endsWith(domain.toLowerCase().replace(/^\.?/, '.'))) {
    return `cookie.domain is ${domain}, which does not cover ${hostname}, so the browser drops the cookie.`
  }
  if (secure && origin?.scheme === 'http') return 'The cookie is Secure, so the browser may drop it on plain HTTP.'
  return 'Get /sanctum/csrf-cookie first, and send every request with credentials (axios: withCredentials; fetch: credentials: "include").'
}

/** For a request that brought no usable credential. */
export function unauthenticated(visit: RequestContext, cookieCounts: boolean): Refusal {
  const hasCookie = visit.jar.secrets.length > 0
  const hasSession =
    visit.jar.sessionSecrets.length > 0 ||
    visit.core.settings.guards.some(({ cookieName }) => cookieName && visit.cookie(cookieName) !== undefined)

  if (cookieCounts && hasSession) {
    return new Refusal(
      'session_expired',
      'The session timed out, was logged out, or ended with a change of password. Log in again.',
    )
  }
  if (!cookieCounts && visit.originTrust === 'foreign' && (hasCookie || hasSession)) {
    return new Refusal('origin_not_stateful', notListed(visit))
  }
  if (hasSession) {
    const hint =
      'The session cookie counts only with an Origin or Referer from stateful, and neither came. Send one, or give the route { web: true }.'
    return new Refusal('origin_missing', hint)
  }
  if (visit.header('authorization'))
    return new Refusal('no_credentials', 'The Authorization header must be "Bearer", a space, and the token.')
  const cookieHint = {
    foreign: notListed,
    first_party: whyNoCookie,
    unstated: () => 'Send "Authorization: Bearer <token>", or log in.',
  }
  if (hasCookie) return new Refusal('no_credentials', "The cookie is a guest's. Log in, or send a Bearer token.")
  return new Refusal(
    'no_credentials',
    `No Bearer token and no session cookie came. ${cookieHint[visit.originTrust](visit)}`,
  )
}

export function foreignWrite(visit: RequestContext): Refusal {
  return new Refusal('origin_not_stateful', notListed(visit), { status: 419 })
}

export function csrfCookieMissing(visit: RequestContext): Refusal {
  return new Refusal(
    'csrf_cookie_missing',
    `No session cookie came, so there is no CSRF token to compare. ${whyNoCookie(visit)}`,
  )
}

export function csrfHeaderMissing(visit: RequestContext): Refusal {
  const { csrfName, domain } = visit.core.settings.cookie
  const isOtherHost = visit.origin && !visit.host.toLowerCase().startsWith(visit.origin.hostname)
  const unreadable =
    isOtherHost && !domain ? ' The page can read that cookie only if cookie.domain covers both hosts.' : ''
  return new Refusal(
    'csrf_header_missing',
    `Copy the ${csrfName} cookie into the X-XSRF-TOKEN header. Across origins, axios does so only with withXSRFToken: true, and Angular only with an interceptor.${unreadable}`,
  )
}

export function csrfMismatch(visit: RequestContext): Refusal {
  return new Refusal(
    'csrf_mismatch',
    `The CSRF header is not this session's. Read the ${visit.core.settings.cookie.csrfName} cookie anew for each request, since login and logout change it, and delete a second cookie of that name if there is one.`,
  )
}
