// For frameworks in which the same call may serve a page or an API route, and cannot know which.
import type { RequestContext } from '../context.ts'
import { isNavigation } from './hints.ts'
import { isOwnOrigin } from './origins.ts'

/** A link from any site may lead to a page. But a script or an image of a foreign page gets nothing by the cookie. */
export function isForOwnPage(context: RequestContext): boolean {
  if (context.originTrust !== 'foreign' || isNavigation(context)) return true
  // On plain HTTP, browsers send no `Sec-Fetch-Site`, so the page's own scripts look foreign until it is listed.
  return context.origin !== undefined && isOwnOrigin(context.origin.text, context)
}
