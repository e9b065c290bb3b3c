// What we add to an answer, whoever wrote it.
import { type OutgoingCookie, setCookieLine } from './browser/cookies.ts'
import { corsHeaders } from './browser/cors.ts'
import type { RequestContext } from './context.ts'
import { type Header, NO_STORE } from './request.ts'

const PRIVATE: Header = ['cache-control', 'private']

/** https://www.rfc-editor.org/rfc/rfc9111#section-3 */
function isPubliclyCacheable(cacheControl: string | null | undefined): boolean {
  return /public|max-?age="?0*[1-9]/i.test(cacheControl ?? '') && !/private|no-store/i.test(cacheControl ?? '')
}

/** `cacheControl` is the header that the answer has so far. */
export function cookiesFor(
  context: RequestContext,
  cacheControl: string | null | undefined,
): readonly OutgoingCookie[] {
  const cookies = context.outgoingCookies
  return cookies.length > 0 && isPubliclyCacheable(cacheControl) ? cookies.filter((each) => !each.isOptional) : cookies
}

export function headersFor(context: RequestContext, cacheControl: string | null | undefined): Header[] {
  const headers = corsHeaders(context)
  for (const header of context.outgoingHeaders) headers.push(header)
  const cookies = cookiesFor(context, cacheControl)
  for (const cookie of cookies) headers.push(['set-cookie', setCookieLine(cookie)])
  if (cookies.length > 0) headers.push(NO_STORE)
  // Some CDNs keep any answer that does not say otherwise. They know of `Authorization`, but not of our cookie.
  else if (context.isPersonal && !cacheControl) headers.push(PRIVATE)
  return headers
}
