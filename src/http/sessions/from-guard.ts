// One of the app's `guards` as a session system. It finds sessions, and makes none.

import { sameOwner } from '../../contracts/records.ts'
import type { GuardSession, SessionGuard } from '../../contracts/session-guard.ts'
import type { Call } from '../../data/deadline.ts'
import { Refusal, SanctumError } from '../../values/refusal.ts'
import type { SanctumRequest } from '../../values/request.ts'
import type { CsrfToken } from '../browser/csrf.ts'
import type { RequestContext } from '../context.ts'
import { type OwnSessionParts, ourCsrfToken } from './own.ts'
import { type BuiltInGuard, ENDED, type SessionSystem, type VerifiedSession } from './system.ts'

/** A guard knows of headers alone, so it is shown a form's `_token` as the header that would carry the same value. */
function withTokenInHeader(context: RequestContext, token: string): SanctumRequest {
  const { method, path, address, raw } = context
  const csrfHeaders: Record<string, string | undefined> = { 'x-csrf-token': token, 'x-xsrf-token': undefined }
  return {
    ...{ method, path, address, raw },
    header: (name) =>
      Object.hasOwn(csrfHeaders, name.toLowerCase()) ? csrfHeaders[name.toLowerCase()] : context.header(name),
    query: (name) => context.query(name),
    cookie: (name) => context.cookie(name),
  }
}

function csrfTokenOf(session: GuardSession, context: RequestContext): CsrfToken | undefined {
  if (!session.matchesCsrf) return ourCsrfToken(context)
  return {
    isInHeader: () => session.matchesCsrf?.(context) === true,
    isInField: (value) => session.matchesCsrf?.(withTokenInHeader(context, value)) === true,
  }
}

async function verify(
  guard: SessionGuard,
  session: GuardSession,
  context: RequestContext,
  parts: OwnSessionParts,
  call: Call,
): Promise<VerifiedSession | undefined> {
  const { runtime, owners } = parts
  if (session.ownerId === undefined || session.ownerId === null) return undefined
  const kind = owners.stored(session.ownerType ?? owners.users.type)
  const ownerId = String(session.ownerId)
  const user = await kind?.find(ownerId)
  if (!kind || !user) return undefined
  if (session.matchesPassword && session.matchesPassword(kind.password.hashOf(user)) !== true) return undefined

  async function findAgain(): Promise<GuardSession | undefined> {
    const again = await call(() => guard.find(context, runtime.now()), 'find')
    return again && String(again.ownerId) === ownerId && again.ownerType === session.ownerType ? again : undefined
  }

  return {
    owner: { ownerType: kind.type, ownerId },
    user,
    credential: { type: 'session', session: null },
    csrfToken: () => csrfTokenOf(session, context),
    use: () => session.touch && runtime.behind(call(() => session.touch?.(), 'touch')),
    isStored: async () => (await findAgain()) !== undefined,
    async recheck() {
      const again = await findAgain()
      return again && (await verify(guard, again, context, parts, call)) ? undefined : ENDED
    },
    async end() {
      if (!session.logout) throw new SanctumError('session_required', 'Another app made this login. Log out there.')
      await session.logout()
      return true
    },
    isConfirmedSince: async () => false,
    confirm: async () =>
      new Refusal('session_required', 'Another app made this login, so it cannot be confirmed here.'),
  }
}

export function systemFromGuard(guard: SessionGuard, parts: OwnSessionParts): SessionSystem {
  const call = parts.data.caller('guards')
  return {
    async find(context) {
      const session = await call(() => guard.find(context, parts.runtime.now()), 'find')
      return session ? verify(guard, session, context, parts, call) : undefined
    },
  }
}

/** A guard of ours whose `find` the app has replaced. The app's has the last word, and all else works as before. */
export function systemBehindWrapper(
  guard: SessionGuard,
  { offers }: BuiltInGuard,
  system: SessionSystem,
  parts: OwnSessionParts,
): SessionSystem {
  const call = parts.data.caller('guards')

  async function find(context: RequestContext): Promise<VerifiedSession | Refusal | undefined> {
    const found = await system.find(context)
    if (found instanceof Refusal) return found
    const hash = found && parts.owners.kindOf(found.user, found.owner.ownerType).password.hashOf(found.user)
    const offered: GuardSession | undefined = found && {
      ...found.owner,
      matchesPassword: (other) => other === hash,
      matchesCsrf: () => found.csrfToken()?.isInHeader() === true,
    }
    offers.set(context, offered && { ...offered })
    const given = await call(() => guard.find(context, parts.runtime.now()), 'find')
    const theirs = given && (await verify(guard, given, context, parts, call))
    if (!theirs || !found || !sameOwner(theirs.owner, found.owner)) return theirs ?? undefined
    return {
      ...found,
      csrfToken: given.matchesCsrf === offered?.matchesCsrf ? found.csrfToken : theirs.csrfToken,
      use: async () => void (await Promise.all([found.use(), theirs.use()])),
      recheck: async () => (await found.recheck()) ?? theirs.recheck(),
      end: async () => (await Promise.all([found.end(), given.logout?.()]))[0],
    }
  }

  return { ...system, find }
}
