// Our own sessions, with their cookies.
import { sameOwner } from '../../contracts/records.ts'
import type { SessionRecord } from '../../contracts/store.ts'
import type { Data } from '../../data/data.ts'
import type { Owners } from '../../owners/owners.ts'
import type { Runtime } from '../../runtime/runtime.ts'
import { ownDirectory } from '../../sessions/own-directory.ts'
import { sessionIdOf } from '../../sessions/secret.ts'
import type { LiveSession, Sessions } from '../../sessions/sessions.ts'
import { SECOND } from '../../values/duration.ts'
import { Refusal } from '../../values/refusal.ts'
import { type CsrfToken, csrfHeadersOf } from '../browser/csrf.ts'
import { IMPERSONATOR } from '../browser/side-cookies.ts'
import type { RequestContext } from '../context.ts'
import { ENDED, type Logins, type SessionSystem, soleLogin, type VerifiedSession } from './system.ts'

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

export const clientOf = (context: RequestContext): Pick<SessionRecord, 'address' | 'userAgent'> => ({
  address: context.address,
  userAgent: context.header('user-agent') ?? null,
})

const rowsBehind = async ({ rows }: Sessions, secrets: readonly string[]): Promise<SessionRecord[]> =>
  secrets.length > 0 ? rows.findByIds(secrets.map(sessionIdOf)) : []

const isStored = async ({ rows, isInTime }: Sessions, id: string): Promise<boolean> =>
  (await rows.findByIds([id])).some(isInTime)

/** Ends the sessions behind these cookies, live or not, and gives what they were. */
export async function discard(sessions: Sessions, secrets: readonly string[]): Promise<SessionRecord[]> {
  const records = await rowsBehind(sessions, secrets)
  for (const record of records) await sessions.rows.delete(record, record.id)
  return records
}

/** An impersonator's own session goes with the other, since it too is this browser's. */
export async function endOwnSessions(sessions: Sessions, context: RequestContext): Promise<SessionRecord[]> {
  const ended = await discard(sessions, [...context.sessionCookies.sessions, IMPERSONATOR.get(context) ?? []].flat())
  IMPERSONATOR.clear(context)
  return ended
}

/** Where another system makes the logins or has our cookies' names, ours are still read, but none is set. */
export function ownSessions(parts: OwnSessionParts, makesLogins: boolean): SessionSystem {
  const { sessions, owners } = parts
  const { rows } = sessions

  function verified(context: RequestContext, live: LiveSession): VerifiedSession {
    const { record, session, user, impersonator } = live
    const cookies = context.sessionCookies
    return {
      owner: session,
      user,
      impersonator: impersonator && verified(context, impersonator),
      credential: { type: 'session', session },
      csrfToken: () => ourCsrfToken(context),
      use() {
        // A remembered session can outlive its CSRF cookie.
        if (makesLogins && context.originTrust === 'first_party') cookies.ensure({ isOptional: true })
        const ofStaff = impersonator && rows.lastUsed.record(impersonator.record.id, impersonator.record.lastUsedAt)
        const own = rows.lastUsed.record(record.id, record.lastUsedAt)
        return ofStaff?.then(() => own) ?? own
      },
      recheck: async () => ('session' in (await sessions.find(record.id)) ? undefined : ENDED),
      isStored: () => isStored(sessions, record.id),
      history: async () => ({ startedAt: record.createdAt, confirmedAt: await sessions.confirmedAt(live) }),
      isConfirmedSince: async (time) => Number(await sessions.confirmedAt(live, time)) >= time,
      confirm: () => sessions.confirm(record).then(() => undefined),
      async end() {
        const ended = await endOwnSessions(sessions, context)
        if (makesLogins) cookies.issue()
        return ended.some(({ id }) => id === record.id)
      },
    }
  }

  async function find(context: RequestContext): Promise<VerifiedSession | Refusal | undefined> {
    const cookies = context.sessionCookies
    const found = await Promise.all(cookies.sessions.map((secret) => sessions.find(sessionIdOf(secret))))
    const live = soleLogin(
      found.filter((each) => 'session' in each),
      ({ session }) => session,
    )
    if (live instanceof Refusal) return live
    if (live) {
      cookies.live = cookies.sessions[found.indexOf(live)]
      return verified(context, live)
    }
    cookies.haveTimedOut = found.every((each) => 'is' in each && each.is === 'timed_out')
    const dead = found.findLast(({ record }) => record)?.record
    if (dead) context.about = { ...owners.ownerOf(dead), credentialType: 'session', id: dead.id }
    return undefined
  }

  return {
    find: (context) => (context.sessionCookies.sessions.length > 0 ? find(context) : undefined),
    endPresented: (context) => endOwnSessions(sessions, context),
    directory: ownDirectory(sessions, owners),
    logins: makesLogins ? ownLogins(parts) : undefined,
  }
}

function ownLogins({ sessions, owners, runtime }: OwnSessionParts): Logins {
  return {
    findCsrfToken: ourCsrfToken,
    ensureCookies: (context, occasion) => context.sessionCookies.ensure({ resend: occasion === 'csrf_route' }),
    async start(context, { owner, remember: asked, ...login }) {
      const isRemembered = (old: SessionRecord): boolean => old.remember && sameOwner(owners.ownerOf(old), owner)
      const remember = asked ?? (await rowsBehind(sessions, context.sessionCookies.sessions)).some(isRemembered)
      const { secret, session } = await sessions.start(owner, { ...login, remember, ...clientOf(context) })
      return {
        id: session.id,
        remember,
        isStored: () => isStored(sessions, session.id),
        takeBack: () => sessions.rows.delete(owner, session.id),
        async handOut() {
          await endOwnSessions(sessions, context)
          context.sessionCookies.issue(
            secret,
            remember ? Math.round((+session.expiresAt - runtime.now()) / SECOND) : undefined,
          )
        },
      }
    },
  }
}
