// Staff acting as a customer. The browser gets a short session of the customer's, and keeps its own in a second cookie.
import * as v from 'valibot'
import { INACTIVE, REVOKED } from '../../owners/proofs.ts'
import { instant } from '../../owners/revocations.ts'
import { who } from '../../runtime/events.ts'
import { sessionIdOf } from '../../sessions/secret.ts'
import { type Duration, HOUR, positiveDuration, SECOND } from '../../values/duration.ts'
import { badOption, group, parseOptions, text } from '../../values/option.ts'
import { Refusal } from '../../values/refusal.ts'
import { credentialId } from '../auth.ts'
import { IMPERSONATOR } from '../browser/side-cookies.ts'
import type { Instance } from '../instance.ts'
import type { RouteRequest } from '../router.ts'
import { clientOf, discard } from '../sessions/own.ts'
import { currentOwner } from './current.ts'
import { checkLoginCsrf, recheck } from './session.ts'

/** How `impersonate` starts its session. */
export interface ImpersonateOptions<OwnerType extends string = string> {
  /** When it ends, however much it is used. Default: `1h`, and at most `24h`. */
  expiresIn?: Duration
  /** For an owner that is no user. */
  ownerType?: OwnerType
}

const options = group({
  expiresIn: v.optional(v.pipe(positiveDuration, v.maxValue(24 * HOUR, 'must be 24h at most')), '1h'),
  ownerType: v.optional(text),
})

const NEEDS_OWN_SESSION = new Refusal('session_required', 'Only a session that was started here can impersonate.')
const NOT_IMPERSONATING = new Refusal('invalid_input', 'This browser impersonates no one.', { status: 409 })

function requireOwnLogins({ sessionSystems }: Instance): void {
  if (!sessionSystems.areOurs)
    throw badOption('impersonate', "cannot be used where logins are Laravel's sessions, or another guard's")
}

export async function impersonate(
  instance: Instance,
  request: RouteRequest,
  user: object,
  given: unknown,
): Promise<Refusal | undefined> {
  const { owners, sessions, runtime } = instance
  const { expiresIn, ownerType } = parseOptions(options, given, 'impersonate')
  requireOwnLogins(instance)
  request.requireCookies()
  const [{ context }, at] = [request, instant()]
  const staff = await currentOwner(instance, request)
  if (staff instanceof Refusal) return staff
  const ownSecret = context.sessionCookies.live
  const ownId = ownSecret && sessionIdOf(ownSecret)
  if (!ownSecret || ownId !== credentialId(staff.verified.credential)) return NEEDS_OWN_SESSION

  const kind = owners.kindOf(user, ownerType)
  const owner = owners.refOf(user, kind.type)
  const stored = await kind.find(owner.ownerId)
  if (!stored) return INACTIVE
  const passwordHash = kind.password.hashOf(stored)
  const start = {
    user: stored,
    passwordHash,
    remember: false,
    impersonation: { of: String(ownId), lifetime: expiresIn },
  }
  const { secret, session } = await sessions.start(owner, { ...start, ...clientOf(context) })
  const refusal = (await recheck(instance, { owner, by: 'app', at }, passwordHash)) ?? (await staff.verified.recheck())
  if (refusal) return sessions.rows.delete(owner, session.id).then(() => refusal)

  IMPERSONATOR.set(context, ownSecret)
  context.sessionCookies.issue(secret)
  const impersonator = who(staff.verified.owner)
  runtime.events.emit('impersonation', () => ({ ...owner, impersonator, action: 'started', id: session.id }))
  await request.afterLogin()
  return undefined
}

/** It works also once the impersonated session has ended. That one is ended in any case. */
export async function stopImpersonating(instance: Instance, request: RouteRequest): Promise<Refusal | undefined> {
  const { owners, sessions, runtime } = instance
  const { context } = request
  requireOwnLogins(instance)
  const forged = await checkLoginCsrf(instance, request)
  if (forged) return forged
  const ownSecret = IMPERSONATOR.get(context)
  const presented = await Promise.all(
    context.sessionCookies.sessions.map((secret) => sessions.find(sessionIdOf(secret))),
  )
  const live = presented.filter((each) => 'session' in each)
  // A cookie that is left over, or was planted, must not replace a login that was made since.
  const isOwnLogin = live.some(
    ({ impersonator }) => !impersonator || (ownSecret && impersonator.record.id !== sessionIdOf(ownSecret)),
  )
  if (isOwnLogin || (!ownSecret && live.length === 0)) return NOT_IMPERSONATING

  const own = ownSecret ? await sessions.find(sessionIdOf(ownSecret)) : undefined
  const staff = own?.record ?? live[0]?.impersonator?.record
  for (const ended of await discard(sessions, context.sessionCookies.sessions)) {
    if (!staff) continue
    const pair = { ...owners.ownerOf(ended), impersonator: owners.ownerOf(staff) }
    runtime.events.emit('impersonation', () => ({ ...pair, action: 'stopped', id: ended.id }))
  }
  IMPERSONATOR.clear(context)
  if (!own || !('session' in own)) {
    context.sessionCookies.issue()
    request.afterLogout()
    return REVOKED
  }
  const { remember, expiresAt } = own.session
  context.sessionCookies.issue(ownSecret, remember ? Math.floor((+expiresAt - runtime.now()) / SECOND) : undefined)
  await request.afterLogin()
  return undefined
}
