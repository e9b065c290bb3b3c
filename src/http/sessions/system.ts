// Our own sessions and another system's, such as Laravel's, stand behind this one interface.

import { sameOwner } from '../../contracts/records.ts'
import type { GuardSession, SessionGuard } from '../../contracts/session-guard.ts'
import type { OwnerRef } from '../../contracts/store.ts'
import type { Data } from '../../data/data.ts'
import type { Owners } from '../../owners/owners.ts'
import type { History } from '../../owners/proof.ts'
import type { VerifiedCredential } from '../../owners/verified.ts'
import type { Runtime } from '../../runtime/runtime.ts'
import type { Session, SessionDirectory } from '../../sessions/session.ts'
import { Refusal } from '../../values/refusal.ts'
import type { CsrfToken } from '../browser/csrf.ts'
import type { RequestContext } from '../context.ts'

export interface VerifiedSession extends VerifiedCredential<{ type: 'session'; session: Session | null }> {
  /** The session of whoever acts as the owner. */
  impersonator?: VerifiedSession | undefined
  /** Undefined where the token would come from a cookie of ours, and none came. */
  csrfToken(): CsrfToken | undefined
  /** Whether the user logged in, or confirmed who they are, at this time or later. */
  isConfirmedSince(time: number): Promise<boolean>
  /** Notes that the user has confirmed just now. */
  confirm(): Promise<Refusal | undefined>
}

export interface NewLogin {
  owner: OwnerRef
  /** As the provider gave it a moment ago. */
  user: object
  /** The hash that the session is tied to. It may be older than the one in `user`. */
  passwordHash: string | null
  /** Default: as the same owner's session that this login replaces, or false. */
  remember: boolean | undefined
  /** For a login with no new proof of who the user is. Its start does not count as a fresh password. */
  inherits: History | undefined
}

/** A session that is stored, and that no one knows of yet. */
export interface StartedSession {
  /** The id that listings show. */
  id: string
  remember: boolean
  /** Ends the sessions that the browser had, and sets the cookies. */
  handOut(): Promise<void>
  isStored(): Promise<boolean>
  /** Deletes it again. */
  takeBack(): Promise<unknown>
}

/** What the one system does that makes logins. */
export interface Logins {
  /** The token of whatever cookie came, a guest's too. */
  findCsrfToken(context: RequestContext): CsrfToken | undefined | Promise<CsrfToken | undefined>
  /**
   * Sets the cookies that the browser lacks for the CSRF check. It gives the value for a form's `_token`, which a
   * system may leave empty for a refusal that it does not answer with cookies.
   */
  ensureCookies(context: RequestContext, occasion: 'csrf_route' | 'form' | Refusal): string | Promise<string>
  /** Stores a session under a new id. */
  start(context: RequestContext, login: NewLogin): Promise<StartedSession>
}

/** Another app's second step of a login, which that app finishes. */
export interface ForeignChallenge {
  /** Whether it asks for the factor that this `passwords.needsSecondFactor` tests for. */
  asksFor(test: ((user: object) => unknown) | undefined): boolean
  /** Stores a session with no login, in which this user's challenge waits. */
  start(
    context: RequestContext,
    ownerId: string,
    remember: boolean,
  ): Promise<Pick<StartedSession, 'handOut' | 'takeBack'>>
}

/** The credentials of sessions that a remember cookie began. Its holder can have as many of them as they like. */
export const recalledCredentials: WeakSet<object> = new WeakSet()

export interface SessionSystem {
  /** The request's live session. It is asked only where a cookie counts, and checks no CSRF token. */
  find(context: RequestContext): Promise<VerifiedSession | Refusal | undefined> | undefined
  /** Ends whatever sessions the request's cookies name, good or not. */
  endPresented?(context: RequestContext): Promise<unknown>
  logins?: Logins
  challenge?: ForeignChallenge | undefined
  directory?: SessionDirectory
}

export const ENDED = new Refusal('session_expired', 'The session has just ended. Log in again.')

const TWO_USERS = new Refusal(
  'session_expired',
  'Cookies for two different users came, and one may be planted. Log in again.',
)

/** A browser may send several cookies of one name, the newest last. A sibling subdomain can plant one of them. */
export function soleLogin<Login>(
  logins: readonly Login[],
  ownerOf: (login: Login) => OwnerRef,
): Login | Refusal | undefined {
  const newest = logins.at(-1)
  return newest && logins.some((login) => !sameOwner(ownerOf(login), ownerOf(newest))) ? TWO_USERS : newest
}

/** On a `session` option that was read from Laravel's SESSION_LIFETIME. */
export const FROM_SESSION_LIFETIME = Symbol.for('sanctum-ts.from-session-lifetime')

/** The instance's `session.idle`, and whether that is Laravel's own. */
export interface Lifetime {
  idle: number
  isLaravels: boolean
}

export type MakeSystem = (parts: { runtime: Runtime; data: Data; owners: Owners; lifetime: Lifetime }) => SessionSystem

/** What a guard of ours can do beside `find`. It has this as its member `builtIn`, which a spread keeps. */
export interface BuiltInGuard {
  makeSystem: MakeSystem
  /** Its `find`, as we made it. */
  find: SessionGuard['find']
  /** What the system has found for a request. That `find` gives this to a wrapper that calls it. */
  offers: WeakMap<object, GuardSession | undefined>
}
