import type { Reason, Refusal } from '../values/refusal.ts'
import type { RequestContext } from './context.ts'
import type { RefusalBody } from './options.ts'
import { type Answer, type Header, json, NO_STORE } from './request.ts'

// Laravel's own words, which its clients may show or match.
const BY_STATUS: Record<number, string> = {
  401: 'Unauthenticated.',
  403: 'This action is unauthorized.',
  419: 'CSRF token mismatch.',
  429: 'Too Many Attempts.',
  503: 'Service Unavailable',
}
const BY_REASON: Partial<Record<Reason, string>> = { ability_missing: 'Invalid ability provided.' }

function wordingOf({ status, reason, errors, hint }: Refusal): string {
  const [first, ...others] = Object.values(errors ?? {}).flat()
  if (first === undefined) return BY_REASON[reason] ?? BY_STATUS[status] ?? hint
  return others.length === 0
    ? first
    : `${first} (and ${others.length} more ${others.length === 1 ? 'error' : 'errors'})`
}

export function refusalBody(refusal: Refusal, debug: boolean): Omit<RefusalBody, 'status'> {
  const { status, reason, errors = {}, hint } = refusal
  const hasErrors = status === 422 || status === 429
  return {
    message: wordingOf(refusal),
    reason,
    ...(hasErrors && { errors: structuredClone(errors) }),
    ...(debug && { hint }),
  }
}

function isNavigation(visit: RequestContext): boolean {
  const mode = visit.header('sec-fetch-mode')
  if (visit.method !== 'GET' || visit.header('x-requested-with')) return false
  return mode ? mode === 'navigate' : Boolean(visit.header('accept')?.startsWith('text/html'))
}

export function announce(visit: RequestContext, { reason, status }: Refusal): void {
  const describe = () => ({ reason, status, method: visit.method, path: visit.path, address: visit.address })
  visit.core.runtime.events.emit('refused', describe)
}

export async function render(visit: RequestContext, refusal: Refusal): Promise<Answer> {
  const { debug, loginPage, renderRefusal } = visit.core.settings
  const { status, reason, retryAfter } = refusal
  announce(visit, refusal)

  const body = refusalBody(refusal, debug)
  const own = await renderRefusal?.({ status, ...body }, visit)
  if (!own && loginPage && status === 401 && isNavigation(visit)) {
    return { status: 302, headers: [['location', loginPage], NO_STORE], body: null }
  }
  const answer = own
    ? { status: own.status, headers: [...own.headers], body: own.body && new Uint8Array(await own.arrayBuffer()) }
    : json(body, status)

  const extra: Header[] = []
  if (answer.status === 401) extra.push(['www-authenticate', 'Bearer'])
  if (retryAfter) extra.push(['retry-after', String(retryAfter)])
  // The rest of the body is never read, so the connection cannot serve another request.
  if (reason === 'body_too_large') extra.push(['connection', 'close'])
  return { ...answer, headers: [...extra.filter(([name]) => !own?.headers.has(name)), ...answer.headers] }
}
