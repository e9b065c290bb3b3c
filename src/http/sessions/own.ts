// Our own sessions, with their cookies.

import { sameOwner } from '../../contracts/records.ts'
import type { Data } from '../../data/data.ts'
import { noNotes } from '../../data/notes.ts'
import type { Owners } from '../../owners/owners.ts'
import type { Runtime } from '../../runtime/runtime.ts'
import type { Session } from '../../sessions/session.ts'
import type { Sessions } from '../../sessions/sessions.ts'
import { SECOND } from '../../values/duration.ts'
import { Refusal } from '../../values/refusal.ts'
import { type CsrfToken, csrfHeadersOf } from '../browser/csrf.ts'
import type { RequestContext } from '../context.ts'
import { type Logins, type SessionSystem, soleLogin, type VerifiedSession } from './system.ts'

export interface OwnSessionParts {
  sessions: Sessions
  owners: Owners
  data: Data
  runtime: Runtime
}

export function ourCsrfToken(context: RequestContext): CsrfToken | undefined {
  const { sent, accepts } = context.sessionCookies
  return sent.length === 0 ? undefined : { isInHeader: () => csrfHeadersOf(context).some(accepts), isInField: accepts }
}

/** Where another system makes the logins or has our cookies' names, ours are still read, but none is set. */
export function ownSessions(parts: OwnSessionParts, makesLogins: boolean): SessionSystem {
  const { sessions, runtime } = parts
  const { notes } = parts.data
  const confirmationKey = ({ id }: Session): unknown[] => ['confirmed', id]

  async function find(context: RequestContext): Promise<VerifiedSession | Refusal | undefined> {
    const cookies = context.sessionCookies
    const found = await Promise.all(cookies.sessions.map(sessions.find))
    const live = soleLogin(
      found.filter((each) => typeof each === 'object'),
      ({ session }) => session,
    )
    if (!live) cookies.haveTimedOut = found.every((each) => each === 'timed_out')
    if (!live || live instanceof Refusal) return live
    const { record, session, user } = live
    cookies.live = cookies.sessions[found.indexOf(live)]

    return {
      owner: session,
      user,
      credential: { type: 'session', session },
      csrfToken: () => ourCsrfToken(context),
      use() {
        // A remembered session can outlive its CSRF cookie.
        if (makesLogins && context.originTrust === 'first_party') cookies.ensure({ isOptional: true })
        return sessions.lastUsed.record(record.id, record.lastUsedAt)
      },
      async end() {
        await sessions.discard(cookies.sessions)
        if (makesLogins) cookies.issue()
      },
      isConfirmedSince: async (time) =>
        record.createdAt >= time || Number(await notes.get(confirmationKey(session))) >= time,
      async confirm() {
        const isKept = await notes.put(confirmationKey(session), String(runtime.now()), record.expiresAt)
        return isKept ? undefined : noNotes('Confirming a password')
      },
    }
  }

  return {
    find: (context) => (context.sessionCookies.sessions.length > 0 ? find(context) : undefined),
    directory: sessions.directory,
    logins: makesLogins ? ownLogins(parts) : undefined,
  }
}

function ownLogins({ sessions, owners }: OwnSessionParts): Logins {
  return {
    findCsrfToken: ourCsrfToken,
    ensureCookies: (context, occasion) => context.sessionCookies.ensure({ resend: occasion === 'csrf_route' }),
    async start(context, { owner, user, passwordHash, remember: asked }) {
      const replaced = await sessions.discard(context.sessionCookies.sessions)
      const remember = asked ?? replaced.some((old) => old.remember && sameOwner(owners.ownerOf(old), owner))
      const tiedTo = passwordHash ?? owners.kindOf(user, owner.ownerType).password.tieOf(user)
      const userAgent = context.header('user-agent') ?? null
      const { secret, session } = await sessions.start(owner, { tiedTo, remember, userAgent, address: context.address })
      const maxAge = remember ? Math.floor((+session.expiresAt - +session.createdAt) / SECOND) : undefined
      return {
        id: session.id,
        remember,
        handOut: () => context.sessionCookies.issue(secret, maxAge),
        takeBack: () => sessions.discard([secret]),
      }
    },
  }
}
