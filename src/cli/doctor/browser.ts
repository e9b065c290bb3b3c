// What a browser will do with the cookies, given where the page and the API are.
import type { Origin } from '../../http/browser/origins.ts'
import { type Finding, fault, note, ok, warning } from './finding.ts'
import { covers, isLoopback, isPublicSuffix, siteOf } from './site.ts'

/** From the settings, or from a Set-Cookie header. */
export interface CookieAttributes {
  domain?: string
  secure?: boolean
  sameSite?: string
  partitioned?: boolean
}

const DOMAIN = 'cookie.domain (SESSION_DOMAIN)'
const SECURE = 'cookie.secure (SESSION_SECURE_COOKIE)'

export const isTrustworthy = ({ scheme, hostname }: Origin): boolean => scheme === 'https' || isLoopback(hostname)

export function checkSites(spa: Origin, api: Origin): Finding {
  const site = siteOf(spa.hostname)
  if (site !== siteOf(api.hostname)) {
    const fix = [spa, api].every(({ hostname }) => isLoopback(hostname))
      ? `Use one host name for both: call the API at ${api.scheme}://${spa.hostname}${api.port && `:${api.port}`}.`
      : 'Put both under one domain of your own, proxy the API through the SPA, or use tokens.'
    const message = `${spa.hostname} and ${api.hostname} are different sites, so the browser will withhold the cookie.`
    return fault('site', message, `${fix} SameSite=None is no cure: the page still could not read the CSRF cookie.`)
  }
  if (spa.scheme === 'https' && !isTrustworthy(api)) {
    return fault('site', `A page on HTTPS may not call ${api.text}: that is mixed content.`, 'Serve the API on HTTPS.')
  }
  return ok('site', `${spa.text} and ${api.text} are both on ${site}.`)
}

/** Without the API's address, only what the page's own address shows is checked. */
export function checkCookie(cookie: CookieAttributes, spa: Origin, api: Origin | undefined): Finding[] {
  return [checkDomain(cookie, spa, api), checkSecure(cookie, spa, api), checkSameSite(cookie, spa, api)].flatMap(
    (finding) => finding ?? [],
  )
}

function checkDomain(cookie: CookieAttributes, spa: Origin, api: Origin | undefined): Finding | undefined {
  const domain = cookie.domain?.toLowerCase().replace(/^\./, '')
  const host = api?.hostname ?? spa.hostname
  const isOneSite = siteOf(host) === siteOf(spa.hostname)
  const fix = host === spa.hostname || !isOneSite ? `Unset ${DOMAIN}.` : `Set ${DOMAIN} to ${siteOf(host)}.`
  const wrong = (message: string): Finding => fault('cookie_domain', message, fix)

  if (domain && domain !== host && isPublicSuffix(domain) && covers(domain, host)) {
    return wrong(`The cookie domain ${domain} is a public suffix, so the browser drops the cookie.`)
  }
  if (domain && api && !covers(domain, host)) {
    return wrong(`The cookie domain ${domain} does not cover ${host}, so the browser drops the cookie.`)
  }
  // Across sites no domain would help, and the check of the sites has said so.
  if (!isOneSite || !(domain || api)) return undefined
  if (domain ? covers(domain, spa.hostname) : host === spa.hostname) {
    return ok('cookie_domain', `A page on ${spa.hostname} can read the CSRF cookie.`)
  }
  return wrong(
    `The cookies are for ${domain ?? `${host} alone`}, so a page on ${spa.hostname} cannot read the CSRF cookie.`,
  )
}

function checkSecure({ secure }: CookieAttributes, spa: Origin, api: Origin | undefined): Finding | undefined {
  const plain = [api, spa].filter((origin): origin is Origin => origin?.scheme === 'http')
  const [first] = plain
  if (secure === false && !first) {
    const fix = `Set ${SECURE} to true. Behind a proxy that ends TLS, set trustProxy too.`
    return warning('cookie_secure', 'The cookies are not Secure, though the site is on HTTPS.', fix)
  }
  if (!(secure ?? api?.scheme === 'https') || !first) return undefined
  const fix = `Serve both on HTTPS, or set ${SECURE} to false in development.`
  const exposed = plain.find((origin) => !isTrustworthy(origin))
  return exposed
    ? fault('cookie_secure', `The cookies are Secure, so the browser keeps them from ${exposed.text}.`, fix)
    : warning('cookie_secure', `The cookies are Secure. Chrome takes them on ${first.text}, but Safari may not.`, fix)
}

function checkSameSite(cookie: CookieAttributes, spa: Origin, api: Origin | undefined): Finding | undefined {
  if (cookie.partitioned && !cookie.secure) {
    const message = 'The cookies are Partitioned but not Secure, so the browser drops them.'
    return fault('cookie_secure', message, `Set ${SECURE} to true.`)
  }
  if (cookie.sameSite === 'none') {
    if (cookie.secure) return undefined
    const fix = `Set cookie.sameSite (SESSION_SAME_SITE) to lax, or ${SECURE} to true.`
    return fault('cookie_same_site', 'The cookies are SameSite=None but not Secure, so the browser drops them.', fix)
  }
  if (!api || api.scheme === spa.scheme) return undefined
  const message = 'For SameSite, HTTP and HTTPS are different sites, so the browser will withhold the cookie.'
  return fault('cookie_same_site', message, 'Serve the SPA and the API on the same scheme.')
}

/** No server can see this one coming, so it is always said. */
export function clientAdvice(spa: Origin, api: Origin | undefined): Finding[] {
  if (spa.text === api?.text) return []
  const message = 'Across origins the client must send credentials and the X-XSRF-TOKEN header, or it gets a 419.'
  const fix = 'axios needs withCredentials and withXSRFToken, and Angular an interceptor. sanctum-ts/client does both.'
  return [note('client', message, fix)]
}
