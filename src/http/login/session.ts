// The last step of every login: a proof becomes a session.

import { sameOwner } from '../../contracts/records.ts'
import type { OwnerKind } from '../../owners/kind.ts'
import type { Proof } from '../../owners/proof.ts'
import { REVOKED } from '../../owners/proofs.ts'
import { instant } from '../../owners/revocations.ts'
import { DEVICE_LIFETIME } from '../../passwords/guesses.ts'
import { who } from '../../runtime/events.ts'
import { badOption } from '../../values/option.ts'
import type { Refusal } from '../../values/refusal.ts'
import { random256Bits } from '../../values/secret.ts'
import { checkCsrf } from '../browser/csrf.ts'
import { CHALLENGE, DEVICE } from '../browser/side-cookies.ts'
import type { RequestContext } from '../context.ts'
import type { Instance } from '../instance.ts'
import type { RouteRequest } from '../router.ts'
import type { StartedSession } from '../sessions/system.ts'

/** A login that has passed its first step. */
export interface PendingLogin {
  proof: Proof
  /** As `find` gave it a moment ago. */
  user: object
  /** Default: as the same owner's session that this login replaces, or false. */
  remember: boolean | undefined
  /** Whether the user has just proved who they are. If not, the new session is confirmed no more than their old one. */
  isFresh: boolean
  /** The name that was typed with the password. */
  login?: string | undefined
}

const NO_HISTORY = { startedAt: undefined, confirmedAt: undefined }

const NO_PASSWORD_FIELD =
  'A session is tied to no password hash, so a change of password will not end it. Have users.find give the hash, and name its column in passwordField. If your users have no passwords, this is as it should be.'

/** No one may be logged in by a forged request, not even as someone else. It is the first step of each login. */
export function checkLoginCsrf({ sessionSystems }: Instance, request: RouteRequest): Promise<Refusal | undefined> {
  const logins = sessionSystems.requireLogins()
  request.requireCookies()
  return checkCsrf(request.context, () => logins.findCsrfToken(request.context))
}

/** Throws, or warns, where the app's provider gives an owner to whom no session can be tied. */
function requireTieable({ owners, runtime }: Instance, kind: OwnerKind, { user, proof }: PendingLogin): void {
  if (kind.password.isOn(user)) return
  if (proof.hash)
    throw badOption(
      'createSanctum option "users"',
      'must give the password hash from find too: sessions are tied to it',
    )
  if (kind === owners.users) runtime.reportOnce(NO_PASSWORD_FIELD)
}

/** Ask once the session or the challenge is stored. */
export async function recheck(instance: Instance, proof: Proof, hash: string | null): Promise<Refusal | undefined> {
  if (proof.by === 'password' && proof.hash !== undefined) return instance.passwords.recheck(proof)
  const kind = instance.owners.stored(proof.owner.ownerType)
  const [user, holds] = await Promise.all([kind?.find(proof.owner.ownerId), instance.proofs.holds(proof)])
  return user && holds && kind?.password.hashOf(user) === hash ? undefined : REVOKED.naming(who(proof.owner))
}

/** Gives the browser what was just stored, if the proof still holds. Otherwise, or on an error, that is deleted again. */
export async function handOutIfProven(
  instance: Instance,
  stored: Pick<StartedSession, 'handOut' | 'takeBack'>,
  proof: Proof,
  hash: string | null,
): Promise<Refusal | undefined> {
  let isHandedOut = false
  try {
    const refusal = await recheck(instance, proof, hash)
    if (refusal) return refusal
    await stored.handOut()
    isHandedOut = true
    return undefined
  } finally {
    if (!isHandedOut) await stored.takeBack().catch(instance.runtime.report)
  }
}

/** From now on, no stranger's guesses at this account lock this browser out. */
async function rememberBrowser(
  instance: Instance,
  context: RequestContext,
  { login, proof }: PendingLogin,
): Promise<void> {
  if (!instance.settings.passwords.accountThrottle || login === undefined) return
  const device = DEVICE.get(context) ?? random256Bits()
  const account = { id: proof.owner.ownerId, hash: proof.hash ?? null }
  // The login is good without it.
  await instance.passwords.guesses.rememberDevice(login, device, account).catch(instance.runtime.report)
  DEVICE.set(context, device, DEVICE_LIFETIME)
}

/** The session is tied to the hash that was proved, and not to a later one, so that it dies with that password. */
export async function startSession(
  instance: Instance,
  request: RouteRequest,
  pending: PendingLogin,
): Promise<Refusal | undefined> {
  const { owners, sessionSystems, runtime } = instance
  const { proof, user, remember, isFresh } = pending
  const { context } = request
  const owner = owners.ownerOf(proof.owner)
  const kind = owners.kindOf(user, owner.ownerType)
  requireTieable(instance, kind, pending)
  const passwordHash = proof.hash === undefined ? kind.password.hashOf(user) : proof.hash
  const inherits = isFresh ? undefined : ((await proof.credential?.history?.()) ?? NO_HISTORY)

  const started = await sessionSystems.requireLogins().start(context, { owner, user, passwordHash, remember, inherits })
  const refusal = await handOutIfProven(instance, started, proof, passwordHash)
  if (refusal) return refusal

  // What the request does next for this user rests on the new session, also as `auth.user`, whose own has just been replaced.
  const current = request.caller?.proof
  const isCurrent = current && !current.owner.impersonator && sameOwner(current.owner, owner)
  const credential = { isStored: started.isStored, history: isCurrent ? current.credential?.history : undefined }
  const renewed = { credential, isToken: false, hasSecondFactor: true, hasRevoked: undefined, isBroken: false }
  const heir = Object.assign(isCurrent ? current : { owner, by: 'credential' as const, at: instant() }, renewed)
  instance.proofs.attach(user, heir, context)
  CHALLENGE.clear(context)
  await rememberBrowser(instance, context, pending)
  runtime.events.emit('login', () => ({
    ...owner,
    id: started.id,
    remember: started.remember,
    address: context.address,
  }))
  await request.afterLogin()
  return undefined
}
