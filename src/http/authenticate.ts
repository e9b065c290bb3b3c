import type { LiveSession } from '../sessions/sessions.ts'
import { sameOwner } from '../stores/store.ts'
import { bearerToken } from '../tokens/format.ts'
import { Refusal, SanctumError } from '../values/refusal.ts'
import { type Proof, tokenProof } from './auth.ts'
import { csrfFault } from './browser/csrf.ts'
import { unauthenticated } from './browser/hints.ts'
import type { RequestContext } from './context.ts'

/** A cookie counts from a first-party origin, and on a web route from any. */
export function cookieCounts(visit: RequestContext, web: boolean): boolean {
  // Neither CORS nor a CSRF token protects a WebSocket, so the origin is all that there is to go by.
  const isSocket = (): boolean => Boolean(visit.header('upgrade') ?? visit.header('sec-websocket-version'))
  return visit.originTrust === 'first_party' || (web && !isSocket())
}

/** The guard: our session, then the app's own, then the token. The first that is there is the credential. */
export async function identify(visit: RequestContext, takesCookie: boolean): Promise<Proof | Refusal> {
  const session = takesCookie && ((await ownSession(visit)) ?? (await guardSession(visit)))
  if (session) return session

  const { settings, tokens } = visit.core
  const token = settings.getToken?.(visit) || bearerToken(visit.header('authorization'))
  if (token === undefined) return unauthenticated(visit, takesCookie)
  const verified = token instanceof Refusal ? token : await tokens.verify(token)
  return verified instanceof Refusal ? verified : tokenProof(verified)
}

async function ownSession(visit: RequestContext): Promise<Proof | Refusal | undefined> {
  const { jar, core } = visit
  const secrets = jar.sessionSecrets
  const found = await Promise.all(secrets.map((secret) => core.sessions.find(secret)))
  const live = found.filter((each): each is LiveSession => typeof each === 'object')
  const chosen = live.at(-1)
  if (!chosen) {
    if (found.length > 0 && found.every((each) => each === 'timed_out')) jar.issueGuest()
    return undefined
  }
  const { secret, user, session, use } = chosen
  if (!live.every((each) => sameOwner(each.session, session))) {
    return new Refusal('session_expired', 'Cookies for two different users came, and one may be planted. Log in again.')
  }

  jar.settleOn(secret)
  async function end(): Promise<void> {
    await core.sessions.discard(secrets)
    jar.issueGuest()
  }
  return csrfFault(visit) ?? { owner: session, user, credential: { type: 'session', session }, use, end }
}

async function guardSession(visit: RequestContext): Promise<Proof | Refusal | undefined> {
  const { settings, owners, runtime, callGuard } = visit.core
  for (const guard of settings.guards) {
    const session = await callGuard(() => guard.find(visit, runtime.now()))
    if (!session || session.ownerId === undefined || session.ownerId === null) continue
    const owner = { ownerType: session.ownerType ?? owners.users.type, ownerId: String(session.ownerId) }
    const kind = owners.kinds.get(owner.ownerType)
    const user = await kind?.find(owner.ownerId)
    if (!kind || !user) continue
    if (session.matchesPassword && session.matchesPassword(kind.passwordOf(user)) !== true) continue

    const use = (): Promise<void> | undefined => session.touch && runtime.behind(callGuard(() => session.touch?.()))
    const end = async (): Promise<unknown> => {
      if (session.logout) return session.logout()
      throw new SanctumError('session_required', 'Another app made this login. Log out there.')
    }
    return csrfFault(visit, session) ?? { owner, user, credential: { type: 'session', session: null }, use, end }
  }
  return undefined
}
