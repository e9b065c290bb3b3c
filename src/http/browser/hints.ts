// Why a cookie did not get a request in. Each hint says what was seen, and what to change.

import { Refusal } from '../../values/refusal.ts'
import { siteOf } from '../../values/site.ts'
import type { RequestContext } from '../context.ts'
import { isForm } from './form-token.ts'

/** Whether the browser is loading a page, and not running a script's request. */
export function isNavigation(context: RequestContext): boolean {
  const mode = context.header('sec-fetch-mode')
  if (context.header('x-requested-with')) return false
  return mode ? mode === 'navigate' : Boolean(context.header('accept')?.startsWith('text/html'))
}

function notListed(context: RequestContext): string {
  const { written } = context.settings.stateful
  const list = written.length > 0 ? `stateful lists ${written.join(', ')}` : 'stateful is empty'
  if (!context.origin) return `The request comes from a foreign or opaque origin, and ${list}.`
  const entry = context.origin.text.replace(/^https?:\/\//, '')
  return `The request comes from ${context.origin.text}, but ${list}. If that is your front end, add "${entry}": the port counts.`
}

/** The browser's own word, where it gives one. */
function isCrossSite(context: RequestContext, hostname: string): boolean {
  const site = context.header('sec-fetch-site')
  return site
    ? site === 'cross-site'
    : context.origin !== undefined && siteOf(context.origin.hostname) !== siteOf(hostname)
}

const hostnameOf = (context: RequestContext): string => context.host.toLowerCase().replace(/:\d+$/, '')

function whyNoCookie(context: RequestContext): string {
  const { origin } = context
  const { sameSite, secure, domain } = context.settings.cookie
  const hostname = hostnameOf(context)
  if (isCrossSite(context, hostname) && sameSite !== 'none') {
    return `${origin?.text} and ${hostname} are different sites, so the browser will withhold the cookie. Serve both under one domain (localhost and 127.0.0.1 are two), or use tokens.`
  }
  if (domain && !`.${hostname}`.endsWith(domain.toLowerCase().replace(/^\.?/, '.'))) {
    return `cookie.domain is ${domain}, which does not cover ${hostname}, so the browser drops the cookie.`
  }
  if (secure && origin?.scheme === 'http') return 'The cookie is Secure, so the browser may drop it on plain HTTP.'
  if (isForm(context) && isNavigation(context))
    return 'Call guard.csrfToken() when you render the form: it sets the cookie.'
  return 'Get /sanctum/csrf-cookie first, and send every request with credentials (axios: withCredentials; fetch: credentials: "include").'
}

/** For a request that brought no usable credential. */
export function unauthenticated(context: RequestContext, cookieCounts: boolean): Refusal {
  const hasCookie = context.sessionCookies.sent.length > 0
  const hasSession =
    context.sessionCookies.sessions.length > 0 ||
    context.settings.guards.some(({ cookieName }) => cookieName && context.cookie(cookieName) !== undefined)

  if (cookieCounts && hasSession) {
    return new Refusal(
      'session_expired',
      'The session timed out, was logged out, or ended with a change of password. Log in again.',
    )
  }
  if (!cookieCounts && context.originTrust === 'foreign' && (hasCookie || hasSession)) {
    return new Refusal('origin_not_stateful', notListed(context))
  }
  if (hasSession) {
    const hint =
      'The session cookie counts only with an Origin or Referer from stateful, and neither came. Send one, or give the route { web: true }.'
    return new Refusal('origin_missing', hint)
  }
  if (context.header('authorization'))
    return new Refusal('no_credentials', 'The Authorization header must be "Bearer", a space, and the token.')
  const cookieHint = {
    foreign: notListed,
    first_party: whyNoCookie,
    unstated: () => 'Send "Authorization: Bearer <token>", or log in.',
  }
  if (hasCookie) return new Refusal('no_credentials', "The cookie is a guest's. Log in, or send a Bearer token.")
  return new Refusal(
    'no_credentials',
    `No Bearer token and no session cookie came. ${cookieHint[context.originTrust](context)}`,
  )
}

export function foreignWrite(context: RequestContext): Refusal {
  return new Refusal('origin_not_stateful', notListed(context), { status: 419 })
}

export function csrfCookieMissing(context: RequestContext): Refusal {
  return new Refusal(
    'csrf_cookie_missing',
    `No session cookie came, so there is no CSRF token to compare. ${whyNoCookie(context)}`,
  )
}

export function csrfTokenMissing(context: RequestContext, isFromForm: boolean): Refusal {
  const { csrfName, domain } = context.settings.cookie
  const forForms = 'A form needs a hidden _token field with the value of guard.csrfToken(), before any large file.'
  if (isFromForm && (isNavigation(context) || context.originTrust === 'foreign'))
    return new Refusal('csrf_header_missing', forForms)

  const hints = [
    `Copy the ${csrfName} cookie into the X-XSRF-TOKEN header. Across origins, axios does so only with withXSRFToken: true, and Angular only with an interceptor.`,
  ]
  const hostname = hostnameOf(context)
  if (context.origin && context.origin.hostname !== hostname && !domain) {
    hints.push(
      isCrossSite(context, hostname)
        ? 'The page is on another site, so it can never read that cookie. Serve both under one domain, or use tokens.'
        : 'The page can read that cookie only if cookie.domain covers both hosts.',
    )
  }
  if (isFromForm) hints.push(forForms)
  return new Refusal('csrf_header_missing', hints.join(' '))
}

export function csrfMismatch(context: RequestContext, isFromField: boolean): Refusal {
  const hint = isFromField
    ? "The form's _token is not this session's. Login and logout change it, so load the page again."
    : `The CSRF header is not this session's. Read the ${context.settings.cookie.csrfName} cookie anew for each request, since login and logout change it, and delete a second cookie of that name if there is one.`
  return new Refusal('csrf_mismatch', hint)
}
