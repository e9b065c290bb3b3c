// Hono's own error handler prints every error, but for one that has `getResponse`, as its HTTPException does.
import { refusalBody } from '../../http/render.ts'
import { asRefusal, SanctumError } from '../../values/refusal.ts'

/** The errors for which our middleware has given the whole answer, and told `onError` of an outage. */
export const answered = new WeakSet<SanctumError>()

/** This answer stands only on a route that none of our middleware covers. */
function getResponse(this: SanctumError): Response {
  // An outage must reach some log.
  if (this.reason === 'store_unavailable') setTimeout(() => answered.has(this) || console.error(this))
  const headers = { 'cache-control': 'no-store', ...(this.retryAfter && { 'retry-after': String(this.retryAfter) }) }
  return Response.json(refusalBody(asRefusal(this), false), { status: this.status, headers })
}

/** On the class, since `createToken` and others throw without knowing of Hono. */
export function letHonoAnswerErrors(): void {
  Object.defineProperty(SanctumError.prototype, 'getResponse', { value: getResponse, configurable: true })
}
