// Which hosts a browser takes for one site, by the Public Suffix List: https://publicsuffix.org

import { getPublicSuffix } from 'tldts'
import { isAddress, siteOf as siteUnder } from '../../values/site.ts'

/** Browsers use the list's private part too, which makes each customer of vercel.app a site. */
const AS_BROWSERS = { allowPrivateDomains: true, extractHostname: false }

export function isPublicSuffix(domain: string): boolean {
  return getPublicSuffix(domain, AS_BROWSERS) === domain
}

export function siteOf(hostname: string): string {
  return siteUnder(hostname, getPublicSuffix(hostname, AS_BROWSERS))
}

export function covers(domain: string, hostname: string): boolean {
  return hostname === domain || (!isAddress(hostname) && hostname.endsWith(`.${domain}`))
}

/** Browsers count these as secure even over plain HTTP. */
export function isLoopback(hostname: string): boolean {
  return /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost)$/.test(hostname)
}
