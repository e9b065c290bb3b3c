import * as v from 'valibot'
import type { Session } from '../sessions/sessions.ts'
import { sameOwner } from '../stores/store.ts'
import { SECOND } from '../values/duration.ts'
import { badOption, group, parseOptions, text } from '../values/option.ts'
import type { Refusal } from '../values/refusal.ts'
import { csrfFault } from './browser/csrf.ts'
import type { RequestContext } from './context.ts'

export interface LoginOptions<OwnerType extends string = string> {
  /** A persistent cookie and longer limits. Default: as the same owner's session that this login replaces, or false. */
  remember?: boolean
  /** For an owner that is no user. */
  ownerType?: OwnerType
}

const loginOptions = group({ remember: v.optional(v.boolean('must be true or false')), ownerType: v.optional(text) })

export function cookieCeded(name: string): TypeError {
  return badOption('createSanctum option "cookie"', `must not use the name ${name} for logins here, since a guard does`)
}

/** Starts a session under a new id, and ends the one that the browser had. */
export async function login(visit: RequestContext, user: object, given?: LoginOptions): Promise<Session | Refusal> {
  const options = parseOptions(loginOptions, given, 'login')
  const { owners, passwords, sessions, cededCookie } = visit.core
  if (cededCookie) throw cookieCeded(cededCookie)
  const fault = csrfFault(visit)
  if (fault) return fault

  const kind = owners.kindOf(user, options.ownerType)
  const owner = owners.refOf(user, kind.type)
  // The object in hand may predate a change of password, or lack the hash, so the owner is read anew.
  const stored = await kind.find(owner.ownerId)
  if (!stored) throw badOption('login', `was given a ${owner.ownerType} that its provider does not find`)
  const passwordHash = passwords.takeProvenHash(user) ?? kind.passwordOf(stored)
  if (passwordHash !== null && kind.passwordOf(stored) === null) {
    throw badOption(
      'createSanctum option "users"',
      'must give the password hash from find too: sessions are tied to it',
    )
  }

  const replaced = await sessions.discard(visit.jar.sessionSecrets)
  const remember = options.remember ?? replaced.some((old) => old.remember && sameOwner(old, owner))
  const userAgent = visit.header('user-agent') ?? null
  const { secret, session } = await sessions.start(owner, { passwordHash, remember, userAgent, address: visit.address })
  visit.jar.issue(secret, remember ? Math.floor((+session.expiresAt - +session.createdAt) / SECOND) : undefined)
  return session
}
