// Which hosts a browser takes for one site. The public suffix list is large and changes, so this is a modest rule.
import { isIP } from 'node:net'

/** Names such as co.uk and com.au. */
const COUNTRY_SUFFIX = /^(ac|co|com|edu|go|gob|gov|ne|net|or|org)\.[a-z]{2}$/

/** Hosting domains under which each customer is a site. */
const HOSTING = new Set(
  `amplifyapp.com appspot.com azurestaticapps.net azurewebsites.net cloudfront.net deno.dev firebaseapp.com fly.dev
  github.io gitlab.io herokuapp.com netlify.app ngrok-free.app ngrok.app ngrok.io ondigitalocean.app onrender.com
  pages.dev run.app trycloudflare.com up.railway.app vercel.app web.app workers.dev`.split(/\s+/),
)

const isAddress = (hostname: string): boolean => hostname.startsWith('[') || isIP(hostname) !== 0

export function isPublicSuffix(domain: string): boolean {
  return !domain.includes('.') || COUNTRY_SUFFIX.test(domain) || HOSTING.has(domain)
}

export function siteOf(hostname: string): string {
  if (isAddress(hostname)) return hostname
  const labels = hostname.split('.')
  const suffix = labels.findIndex((_, at) => isPublicSuffix(labels.slice(at).join('.')))
  return labels.slice(Math.max(0, suffix - 1)).join('.')
}

/** Whether all that two hosts share could be a suffix that the rule does not know, as in a.ltd.uk and b.ltd.uk. */
export function mayBeSuffix(site: string): boolean {
  return /^[a-z]{2,3}\.[a-z]{2}$/.test(site)
}

export function covers(domain: string, hostname: string): boolean {
  return hostname === domain || (!isAddress(hostname) && hostname.endsWith(`.${domain}`))
}

/** Browsers count these as secure even over plain HTTP. */
export function isLoopback(hostname: string): boolean {
  return /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost)$/.test(hostname)
}
