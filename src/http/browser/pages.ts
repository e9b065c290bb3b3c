// Where a request for a server-rendered page comes from.
import type { RequestContext } from '../context.ts'
import { isNavigation } from './hints.ts'
import { isOwnOrigin } from './origins.ts'

/** On plain HTTP, browsers send no `Sec-Fetch-Site`, so the app's own pages look foreign until they are listed. */
function isFromOtherOrigin(context: RequestContext): boolean {
  if (context.originTrust !== 'foreign') return false
  return context.origin === undefined || !isOwnOrigin(context.origin.text, context)
}

/** Browsers may hold the cookies back from such a request, and still take those of its answer. */
export const isForeignWrite = (context: RequestContext): boolean => !context.isSafe && isFromOtherOrigin(context)

/** A link from any site may lead to a page. But a script or an image of a foreign page gets nothing by the cookie. */
export const isForOwnPage = (context: RequestContext): boolean => !isFromOtherOrigin(context) || isNavigation(context)

/** Whether a page's form, a Server Action or a SvelteKit action sent it. Those expect a page or a redirect. */
export function isFormAction(context: RequestContext): boolean {
  const isMarked = Boolean(context.header('next-action') ?? context.header('x-sveltekit-action'))
  return context.method === 'POST' && (isMarked || isNavigation(context))
}
