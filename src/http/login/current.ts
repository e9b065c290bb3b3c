// What the owner who is logged in can do about their password: confirm it, and change it.
import { swapHash, takeHashBack } from '../../accounts/new-password.ts'
import { revokeMany } from '../../accounts/revoke.ts'
import { sameOwner } from '../../contracts/records.ts'
import { REVOKED } from '../../owners/proofs.ts'
import { Refusal } from '../../values/refusal.ts'
import { credentialId, isSession } from '../auth.ts'
import type { Admitted } from '../caller.ts'
import type { Instance } from '../instance.ts'
import { requirementsOf } from '../requirements.ts'
import type { RouteRequest } from '../router.ts'
import { startSession } from './session.ts'

const NOT_PROVED = new Refusal(
  'bad_credentials',
  "The attempt in this request did not prove the password of the session's own user. Use guard.confirmPassword.",
  { errors: { password: ['The provided password was incorrect.'] } },
)

const NEEDS_SESSION = new Refusal('session_required', 'This call needs a session. A token cannot make it.')

const NEEDS_PASSWORD = new Refusal(
  'session_required',
  'Under a token, call guard.confirmPassword with the present password before changePassword.',
)

/** The owner in person: whom the route has let in, or else whoever the request's credential shows. */
export async function currentOwner(instance: Instance, request: RouteRequest): Promise<Admitted | Refusal> {
  const { caller } = request
  // A page's cookie counts here, but must not take the place of a token that the route has already admitted.
  const web = !caller?.auth || isSession(caller.verified)
  const anyOwner = { ...requirementsOf(instance, { web, owners: instance.owners.types }), inPerson: true }
  const auth = await request.check(anyOwner, true)
  if (auth instanceof Refusal) return auth
  return caller && !sameOwner(caller.verified.owner, auth) ? REVOKED : (request.caller as Admitted)
}

/** `guard.confirm`: the app's word that the session's user has proved again who they are. */
export async function confirm(instance: Instance, request: RouteRequest): Promise<Refusal | undefined> {
  const caller = await currentOwner(instance, request)
  if (caller instanceof Refusal) return caller
  const [{ verified }, { attempt }] = [caller, request]
  if (!isSession(verified)) return NEEDS_SESSION
  if (attempt && (attempt instanceof Refusal || !sameOwner(attempt.proof.owner, verified.owner))) return NOT_PROVED
  return (await verified.confirm()) ?? verified.recheck()
}

export async function confirmPassword(
  instance: Instance,
  request: RouteRequest,
  password: unknown,
): Promise<Refusal | undefined> {
  const caller = await currentOwner(instance, request)
  if (caller instanceof Refusal) return caller
  const { verified } = caller
  const kind = instance.owners.kindOf(verified.user, verified.owner.ownerType)
  const hash = kind.password.hashOf(verified.user)
  const wrong = await instance.passwords.confirm(kind, verified.user, password, request.context.address)
  if (wrong) return wrong
  const refusal = (isSession(verified) ? await verified.confirm() : undefined) ?? (await verified.recheck())
  if (refusal) return refusal

  // A session has ended with a change of password. A token has not, so the hash is compared too.
  const now = isSession(verified) ? verified.user : await kind.find(verified.owner.ownerId)
  if (!now || kind.password.hashOf(now) !== hash) return REVOKED
  request.confirmedHash = hash
  return undefined
}

export async function changePassword(
  instance: Instance,
  request: RouteRequest,
  password: string,
): Promise<Refusal | undefined> {
  const { owners, passwords, sessionSystems, runtime } = instance
  const caller = await currentOwner(instance, request)
  if (caller instanceof Refusal) return caller
  const { verified, proof } = caller
  const [owner, hasSession] = [owners.ownerOf(verified.owner), isSession(verified)]
  const kind = owners.kindOf(verified.user, owner.ownerType)
  if (hasSession) {
    sessionSystems.requireLogins()
    request.requireCookies()
  }
  const old = hasSession ? kind.password.hashOf(verified.user) : request.confirmedHash
  if (old === undefined) return NEEDS_PASSWORD

  const next = await passwords.hash(password, old)
  if (next instanceof Refusal) return next
  const stored = (await verified.recheck()) ?? (await swapHash(kind, owner.ownerId, old, next)) ?? REVOKED
  if (stored instanceof Refusal) return stored

  async function keepThisDevice(): Promise<Refusal | undefined> {
    const user = (await verified.isStored()) && (await kind.find(owner.ownerId))
    if (!user || kind.password.hashOf(user) !== stored) return REVOKED
    const except = (hasSession && credentialId(verified.credential)) || undefined
    await revokeMany(instance, owner, { sessions: { except } })
    if (!hasSession) return verified.recheck()
    // Read again, since Laravel's remember token has just been replaced.
    const pending = { proof: { ...proof, hash: stored as string }, remember: undefined, isFresh: false }
    return startSession(instance, request, { ...pending, user: (await kind.find(owner.ownerId)) ?? user })
  }

  // A credential that was revoked meanwhile must leave no password of its choosing.
  const refusal = await keepThisDevice()
  if (refusal) await takeHashBack(kind, owner.ownerId, old, stored)
  else runtime.events.emit('password', () => ({ ...owner, action: 'changed' }))
  return refusal
}
