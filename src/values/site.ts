import { isIP } from 'node:net'

/**
 * Domains under which strangers have their hosts, so that each host is a site of its own. The whole list is at
 * https://publicsuffix.org/, and is too large for a hint. `sanctum doctor` has it.
 */
const SHARED_DOMAIN =
  /(^|\.)((vercel|netlify|web|(up\.)?railway|run)\.app|(pages|workers|fly|deno)\.dev|github\.io|(herokuapp|onrender|firebaseapp|amplifyapp)\.com|(azurewebsites|cloudfront)\.net|(com?|org|net|ac|gov)\.[a-z]{2})$/

export const isAddress = (hostname: string): boolean => hostname.startsWith('[') || isIP(hostname) !== 0

/** What a browser takes for the host's site: its public suffix, and one label more. */
export function siteOf(hostname: string, suffix = SHARED_DOMAIN.exec(hostname)?.[2] ?? null): string {
  if (isAddress(hostname)) return hostname
  const suffixLabels = suffix?.split('.').length ?? 1
  return hostname
    .split('.')
    .slice(-suffixLabels - 1)
    .join('.')
}
