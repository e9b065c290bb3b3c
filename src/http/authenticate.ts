// A request's way from its credential to `auth`, from top to bottom. To audit who gets in, start here.

import { IMPERSONATING } from '../owners/proofs.ts'
import { typeName } from '../owners/type-name.ts'
import { bearerToken } from '../tokens/format.ts'
import { Refusal } from '../values/refusal.ts'
import { type Auth, Authenticated, attachProof, describe, isSession, type Verified } from './auth.ts'
import { checkCsrf } from './browser/csrf.ts'
import { unauthenticated } from './browser/hints.ts'
import type { Admitted, Caller } from './caller.ts'
import type { RequestContext } from './context.ts'
import type { Instance } from './instance.ts'
import { checkRateLimit } from './rate-limit.ts'
import type { RouteRequirements } from './requirements.ts'

/** Neither CORS nor a CSRF token protects a WebSocket, so the origin is all that there is to go by. */
const isWebSocket = (context: RequestContext): boolean =>
  Boolean(context.header('upgrade') ?? context.header('sec-websocket-version'))

/** Step 1. A cookie counts from a first-party origin, and on a `web` route from any. */
export function cookieCounts(context: RequestContext, { web }: { web: boolean }): boolean {
  return context.originTrust === 'first_party' || (web && !isWebSocket(context))
}

/** Step 2. The token is tried only if no session is live. A session's write needs CSRF proof, or it is refused. */
export async function identify(
  instance: Instance,
  context: RequestContext,
  cookieCounts: boolean,
): Promise<Verified | Refusal> {
  for (const system of cookieCounts ? instance.sessionSystems.all : []) {
    const session = await system.find(context)
    if (session instanceof Refusal) return session
    if (session) {
      context.isPersonal = true
      context.about = describe(session)
      const forged = await checkCsrf(context, () => session.csrfToken())
      context.hasPassedCsrf ||= !forged
      return forged ?? session
    }
  }

  const token = instance.settings.getToken?.(context) || bearerToken(context.header('authorization'))
  if (token === undefined) return unauthenticated(context, cookieCounts)
  const verified = token instanceof Refusal ? token : await instance.tokens.verify(token, context)
  context.about = verified instanceof Refusal ? undefined : describe(verified)
  return verified
}

/** A browser may be logged in to several guards. This is for a route that does not admit the one that `identify` gave. */
export async function identifyAmong(
  instance: Instance,
  context: RequestContext,
  owners: readonly string[],
): Promise<Verified | undefined> {
  const { all } = instance.sessionSystems
  for (const system of all.length > 1 ? all : []) {
    const session = await system.find(context)
    if (session instanceof Refusal) return undefined
    if (session && owners.includes(session.owner.ownerType)) {
      if (await checkCsrf(context, () => session.csrfToken())) return undefined
      context.about = describe(session)
      return session
    }
  }
  return undefined
}

/** Step 3. The route admits owners of some types. Only then does the credential count as used. */
export function admit(
  instance: Instance,
  caller: Caller,
  { owners, passive }: RouteRequirements,
  request?: { context: RequestContext; afterLogout(): void },
): Admitted | Refusal {
  const { verified } = caller
  const { ownerType } = verified.owner
  if (!owners.includes(ownerType)) {
    const admitted = owners.map(typeName).join(', ')
    const hint = `The credential belongs to a ${typeName(ownerType)}, and this route admits ${admitted}. Name the type in its owners. That of users is userType.`
    return new Refusal('owner_not_allowed', hint)
  }
  if (!caller.auth) {
    caller.proof = attachProof(instance, verified, request?.context, caller.proof)
    caller.auth = new Authenticated(instance, verified, caller.proof, request)
  }
  if (!passive && !caller.isUsed) {
    caller.isUsed = true
    caller.use = verified.use()
  }
  return caller as Admitted
}

/** Step 4. What else the route asks for. The rate limit is last, so that a refused request uses none of it. */
export function authorize(
  instance: Instance,
  context: RequestContext,
  { verified, auth }: Admitted,
  requirements: RouteRequirements,
): Refusal | undefined | Promise<Refusal | undefined> {
  const { sessionOnly, inPerson, confirmed: confirmedWithin, rateLimit } = requirements
  if (sessionOnly && !isSession(verified)) return SESSION_REQUIRED
  if (inPerson && verified.owner.impersonator) return IMPERSONATING
  const lacking = checkTokenCan(auth, requirements)
  if (lacking) return lacking

  const checkRate = (): Promise<Refusal | undefined> | undefined =>
    rateLimit && checkRateLimit(instance.data.throttle, context, auth, rateLimit)
  if (confirmedWithin === undefined) return checkRate()
  return checkConfirmed(verified, instance.runtime.now() - confirmedWithin).then((refusal) => refusal ?? checkRate())
}

const SESSION_REQUIRED = new Refusal(
  'session_required',
  'This route is for sessions. routes.tokens.allowTokens opens the token routes to tokens.',
)

/** The token needs all of `abilities`, and one of `ability`. The names are those of Sanctum's two middlewares. */
export function checkTokenCan(
  auth: Auth,
  { abilities, ability }: Pick<RouteRequirements, 'abilities' | 'ability'>,
): Refusal | undefined {
  if (abilities?.some(auth.tokenCant)) {
    const hint = `The token lacks: ${abilities.filter(auth.tokenCant).join(', ')}.`
    return new Refusal('ability_missing', hint, { scope: abilities })
  }
  if (!ability || ability.some(auth.tokenCan)) return undefined
  return new Refusal('ability_missing', `The token needs one of: ${ability.join(', ')}.`, { scope: ability })
}

export async function checkConfirmed(verified: Verified, since: number): Promise<Refusal | undefined> {
  if (!isSession(verified))
    return new Refusal('confirmation_required', 'This route needs a fresh password, which a token cannot give.')
  if (await verified.isConfirmedSince(since)) return undefined
  return new Refusal(
    'confirmation_required',
    'This route needs a fresh password. Confirm it with routes.confirmPassword, or log in again.',
  )
}
