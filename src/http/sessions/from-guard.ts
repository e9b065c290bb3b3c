// One of the app's `guards` as a session system. It finds sessions, and makes none.

import type { GuardSession, SessionGuard } from '../../contracts/session-guard.ts'
import { Refusal, SanctumError } from '../../values/refusal.ts'
import type { SanctumRequest } from '../../values/request.ts'
import type { CsrfToken } from '../browser/csrf.ts'
import type { RequestContext } from '../context.ts'
import { type OwnSessionParts, ourCsrfToken } from './own.ts'
import type { SessionSystem } from './system.ts'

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

export function systemFromGuard(guard: SessionGuard, { runtime, owners }: OwnSessionParts): SessionSystem {
  const call = runtime.caller()
  return {
    async find(context) {
      const session = await call(() => guard.find(context, runtime.now()))
      if (!session || session.ownerId === undefined || session.ownerId === null) return undefined
      const kind = owners.stored(session.ownerType ?? owners.users.type)
      const ownerId = String(session.ownerId)
      const user = await kind?.find(ownerId)
      if (!kind || !user) return undefined
      if (session.matchesPassword && session.matchesPassword(kind.password.hashOf(user)) !== true) return undefined

      return {
        owner: { ownerType: kind.type, ownerId },
        user,
        credential: { type: 'session', session: null },
        csrfToken: () => csrfTokenOf(session, context),
        use: () => session.touch && runtime.behind(call(() => session.touch?.())),
        async end() {
          if (session.logout) return session.logout()
          throw new SanctumError('session_required', 'Another app made this login. Log out there.')
        },
        isConfirmedSince: async () => false,
        confirm: async () =>
          new Refusal('session_required', 'Another app made this login, so it cannot be confirmed here.'),
      }
    },
  }
}
