import type { Reason, Refusal } from '../values/refusal.ts'
import { isNavigation } from './browser/hints.ts'
import type { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'
import type { RefusalBody } from './options.ts'
import { type Answer, type Header, json, NO_STORE } from './request.ts'

// Laravel's own words, which its clients may show or match.
const BY_STATUS: Record<number, string> = {
  401: 'Unauthenticated.',
  403: 'This action is unauthorized.',
  419: 'CSRF token mismatch.',
  423: 'Password confirmation required.',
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

/** Who made a request, or why no one did. */
export type CheckResult<Auth> = { auth: Auth; refusal: null } | { auth: null; refusal: RefusalBody }

/** Who has proved themselves, or why no one has. */
export type LoginResult<User> = { user: User; refusal: null } | { user: null; refusal: RefusalBody }

/** A refusal as the app gets it. */
export const refusalWithStatus = ({ settings }: Instance, refusal: Refusal): RefusalBody => ({
  status: refusal.status,
  ...refusalBody(refusal, settings.debug),
  ...(refusal.retryAfter !== undefined && { retryAfter: refusal.retryAfter }),
})

export function announce({ runtime }: Instance, context: RequestContext, refusal: Refusal): void {
  const { method, path } = context
  // A refusal that names someone, such as a failed login, is not about the session that came with it.
  runtime.events.refused(refusal, () => ({
    method,
    path,
    address: context.address,
    ...(!refusal.about && context.about),
  }))
}

/** https://www.rfc-editor.org/rfc/rfc6750#section-3. A request that sent no token gets no error code. */
function challengeFor({ reason, scope = [] }: Refusal, status: number): string | undefined {
  if (status === 401) {
    return reason.startsWith('token_') ? 'Bearer realm="api", error="invalid_token"' : 'Bearer realm="api"'
  }
  if (reason !== 'ability_missing' || status !== 403) return undefined
  const canBeListed = scope.length > 0 && scope.every((ability) => /^[!#-[\]-~]+$/.test(ability))
  return `Bearer realm="api", error="insufficient_scope"${canBeListed ? `, scope="${scope.join(' ')}"` : ''}`
}

/** So that one retry works after a 419, and a SPA's first request gets what its login will need. */
async function repairCookies(
  { sessionSystems, runtime }: Instance,
  context: RequestContext,
  refusal: Refusal,
): Promise<void> {
  const isWorthIt =
    refusal.reason.startsWith('csrf_') || (refusal.status === 401 && context.originTrust === 'first_party')
  if (!isWorthIt || context.method === 'OPTIONS') return
  try {
    await sessionSystems.logins?.ensureCookies(context, refusal)
  } catch (error) {
    runtime.report(error)
  }
}

export async function render(instance: Instance, context: RequestContext, refusal: Refusal): Promise<Answer> {
  const { debug, loginPage, renderRefusal } = instance.settings
  const { status, reason, retryAfter } = refusal
  await repairCookies(instance, context, refusal)

  const body = refusalBody(refusal, debug)
  const own = await renderRefusal?.({ status, ...body }, context)
  if (!own && loginPage && status === 401 && context.method === 'GET' && isNavigation(context)) {
    return { status: 302, headers: [['location', loginPage], NO_STORE], body: null }
  }
  const answer = own
    ? { status: own.status, headers: [...own.headers], body: own.body && new Uint8Array(await own.arrayBuffer()) }
    : json(body, status)

  const extra: Header[] = []
  const challenge = challengeFor(refusal, answer.status)
  if (challenge) extra.push(['www-authenticate', challenge])
  if (retryAfter) extra.push(['retry-after', String(retryAfter)])
  // The rest of the body is never read, so the connection cannot serve another request.
  if (reason === 'body_too_large' && !context.adapted.isHttp2?.()) extra.push(['connection', 'close'])
  return { ...answer, headers: [...extra.filter(([name]) => !own?.headers.has(name)), ...answer.headers] }
}
