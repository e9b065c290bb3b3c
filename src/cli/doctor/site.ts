// Which hosts a browser takes for one site, by the Public Suffix List: https://publicsuffix.org
import { isIP } from 'node:net'
import { getDomain, getPublicSuffix } from 'tldts'

/** Browsers use the list's private part too, which makes each customer of vercel.app a site. */
const AS_BROWSERS = { allowPrivateDomains: true, extractHostname: false }

const isAddress = (hostname: string): boolean => hostname.startsWith('[') || isIP(hostname) !== 0

export function isPublicSuffix(domain: string): boolean {
  return getPublicSuffix(domain, AS_BROWSERS) === domain
}

export function siteOf(hostname: string): string {
  return (isAddress(hostname) ? null : getDomain(hostname, AS_BROWSERS)) ?? hostname
}

export function covers(domain: string, hostname: string): boolean {
  return hostname === domain || (!isAddress(hostname) && hostname.endsWith(`.${domain}`))
}

/** Browsers count these as secure even over plain HTTP. */
export function isLoopback(hostname: string): boolean {
  return /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost)$/.test(hostname)
}
