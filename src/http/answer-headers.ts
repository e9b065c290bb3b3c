// What we add to an answer, whoever wrote it.
import { setCookieLine } from './browser/cookies.ts'
import { corsHeaders } from './browser/cors.ts'
import type { RequestContext } from './context.ts'
import { type Header, NO_STORE } from './request.ts'

/** Reads a header that the answer has so far. `name` is in lower case. */
export type AnswerHeader = (name: string) => string | null | undefined

const PRIVATE: Header = ['cache-control', 'private']

/** A CDN ranks these above Cache-Control: https://www.rfc-editor.org/rfc/rfc9213 */
const FOR_CDNS = [
  'cdn-cache-control',
  'cloudflare-cdn-cache-control',
  'netlify-cdn-cache-control',
  'vercel-cdn-cache-control',
  'surrogate-control',
]

/** https://www.rfc-editor.org/rfc/rfc9111#section-3 */
function isPubliclyCacheable(directives: string | null | undefined): boolean {
  return /public|max-?age="?0*[1-9]/i.test(directives ?? '') && !/private|no-store/i.test(directives ?? '')
}

/** An optional cookie gives way to the app's caching. Any other cookie ends that caching. */
function cookieHeaders({ outgoingCookies }: RequestContext, header: AnswerHeader): Header[] {
  const forCdns = FOR_CDNS.filter((name) => header(name))
  const isShared = ['cache-control', ...forCdns].some((name) => isPubliclyCacheable(header(name)))
  const cookies = outgoingCookies.filter(({ isOptional }) => !(isShared && isOptional))
  if (cookies.length === 0) return []
  const lines = cookies.map((cookie): Header => ['set-cookie', setCookieLine(cookie)])
  return [...lines, NO_STORE, ...forCdns.map((name): Header => [name, 'no-store'])]
}

export function headersFor(context: RequestContext, header: AnswerHeader): Header[] {
  const headers = corsHeaders(context)
  for (const each of context.outgoingHeaders) headers.push(each)
  const forCookies = context.outgoingCookies.length > 0 ? cookieHeaders(context, header) : []
  if (forCookies.length > 0) headers.push(...forCookies)
  // Some CDNs keep any answer that does not say otherwise. They know of `Authorization`, but not of our cookie.
  else if (context.isPersonal && !header('cache-control')) headers.push(PRIVATE)
  return headers
}
