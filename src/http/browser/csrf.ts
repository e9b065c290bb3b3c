// The CSRF check, for a request that relies on a cookie or asks for one. It changes nothing.
import type { Refusal } from '../../values/refusal.ts'
import type { RequestContext } from '../context.ts'
import { formTokenOf, isForm } from './form-token.ts'
import { csrfCookieMissing, csrfMismatch, csrfTokenMissing, foreignWrite } from './hints.ts'
import { isOwnOrigin } from './origins.ts'

/** A session's or a guest's CSRF token, as far as a request can be compared with it. */
export interface CsrfToken {
  /** Whether `X-XSRF-TOKEN` or `X-CSRF-TOKEN` has it. */
  isInHeader(): boolean
  /** Whether this value of a form's `_token` field is it. */
  isInField(value: string): boolean
}

export const csrfHeadersOf = (context: RequestContext): string[] =>
  [context.header('x-xsrf-token'), context.header('x-csrf-token')].filter((token): token is string => Boolean(token))

const browserVouches = (context: RequestContext): boolean => context.header('sec-fetch-site') === 'same-origin'

/** On plain HTTP, browsers send no `Sec-Fetch-Site`. A form of the app's own page then shows in its `Origin` alone. */
const isOwnForm = (context: RequestContext): boolean =>
  isForm(context) && context.origin !== undefined && isOwnOrigin(context.origin.text, context)

/** The same for a request that can carry no token. No page can send another's `Origin`: https://fetch.spec.whatwg.org/#origin-header */
const originVouches = (context: RequestContext): boolean =>
  context.adapted.carriesNoToken === true &&
  context.header('sec-fetch-site') === undefined &&
  isOwnOrigin(context.header('origin') ?? '', context)

/** Whether `checkCsrf` could come to ask for this request's `_token` field. */
export const mayNeedFormToken = (context: RequestContext): boolean =>
  !context.isSafe && isForm(context) && !browserVouches(context) && context.header('cookie') !== undefined

/** `findToken` is asked only if a token is needed. It gives nothing where no cookie came that a token could belong to. */
export async function checkCsrf(
  context: RequestContext,
  findToken: () => CsrfToken | undefined | Promise<CsrfToken | undefined>,
): Promise<Refusal | undefined> {
  if (context.isSafe || browserVouches(context)) return undefined
  if (context.hasPassedCsrf || originVouches(context)) return undefined
  const isForeign = context.originTrust === 'foreign'
  if (isForeign && !isOwnForm(context)) return foreignWrite(context)

  const token = await findToken()
  if (!token) return csrfCookieMissing(context)
  if (!isForeign && token.isInHeader()) return undefined
  const field = await formTokenOf(context)
  if (field !== undefined && token.isInField(field)) return undefined

  const wasSent = field !== undefined || (!isForeign && csrfHeadersOf(context).length > 0)
  return wasSent ? csrfMismatch(context, field !== undefined) : csrfTokenMissing(context, isForm(context))
}
