// A login that waits for its second factor. It is a ticket, whose secret one browser holds in a cookie.
import type { Fields } from '../../owners/hiding.ts'
import { MINUTE } from '../../values/duration.ts'
import { Refusal } from '../../values/refusal.ts'
import { randomAlphanumerics } from '../../values/secret.ts'
import { CHALLENGE } from '../browser/side-cookies.ts'
import type { Instance } from '../instance.ts'
import type { RouteRequest } from '../router.ts'
import type { ForeignChallenge } from '../sessions/system.ts'
import { checkLoginCsrf, handOutIfProven, type PendingLogin, recheck, startSession } from './session.ts'

const LIFETIME = 5 * MINUTE

/** No purpose of the app's has a space. The rest is random, so that one browser's challenge does not end another's. */
const PURPOSE = 'challenge '

const EXPIRED = new Refusal(
  'challenge_expired',
  'No login waits for a second factor in this browser. It has run out, was used, or was revoked. Log in again.',
)

/** What the challenge keeps of its login. */
type Kept = Pick<PendingLogin, 'remember' | 'isFresh' | 'login'> & { mark?: string | undefined }

export type ReadInput = () => Fields | Refusal | Promise<Fields | Refusal>

export async function startChallenge(
  instance: Instance,
  { context }: RouteRequest,
  { proof, user, remember, isFresh, login }: PendingLogin,
): Promise<Refusal | undefined> {
  const { tickets, owners, revocations, runtime } = instance
  const owner = owners.ownerOf(proof.owner)
  const hasMark = proof.by === 'password' || proof.by === 'ticket' || proof.hasRevoked === 'all'
  const kept: Kept = {
    remember,
    isFresh,
    login,
    mark: hasMark ? proof.mark : await revocations.before(owner, proof.at),
  }
  const draft = { purpose: PURPOSE + randomAlphanumerics(16), lifetime: LIFETIME, data: JSON.stringify(kept) }
  const { secret, record } = await tickets.issue(user, user, draft)

  const hash = owners.users.password.hashOf(user)
  const refusal = await recheck(instance, proof, proof.hash === undefined ? hash : proof.hash)
  if (refusal) return tickets.rows.take(record).then(() => refusal)
  CHALLENGE.set(context, secret, LIFETIME)
  runtime.events.emit('challenge', () => ({ ...owner, action: 'started' }))
  return undefined
}

/** With `secondFactor`, the path of the challenge is ours, and no code would reach the other app. */
export function foreignChallengeOf({ settings, secondFactor, sessionSystems }: Instance): ForeignChallenge | undefined {
  if (secondFactor.isOn) return undefined
  const challenge = sessionSystems.all.find((system) => system.challenge)?.challenge
  return challenge?.asksFor(settings.passwords.needsSecondFactor) ? challenge : undefined
}

export async function startForeignChallenge(
  instance: Instance,
  { context }: RouteRequest,
  challenge: ForeignChallenge,
  { proof, remember }: PendingLogin,
): Promise<Refusal | undefined> {
  const { owners, sessionSystems, runtime } = instance
  const owner = owners.ownerOf(proof.owner)
  const waiting = await challenge.start(context, owner.ownerId, remember === true)
  async function handOut(): Promise<void> {
    // A session of ours is asked first, and would hide the login to come.
    for (const system of sessionSystems.all) if (!system.challenge) await system.endPresented?.(context)
    await waiting.handOut()
  }
  const revoked = await handOutIfProven(instance, { ...waiting, handOut }, proof, proof.hash ?? null)
  if (revoked) return revoked
  runtime.events.emit('challenge', () => ({ ...owner, action: 'started' }))
  return undefined
}

/** `POST /two-factor-challenge`. It gives the user who is now logged in. */
export async function finishChallenge(
  instance: Instance,
  request: RouteRequest,
  readInput: ReadInput,
): Promise<object | Refusal> {
  const { tickets, secondFactor, owners } = instance
  const input = (await checkLoginCsrf(instance, request)) ?? (await readInput())
  if (input instanceof Refusal) return input
  const ticket = await tickets.find(CHALLENGE.get(request.context), (purpose) => purpose.startsWith(PURPOSE))
  if (!ticket) return EXPIRED

  const wrong = await secondFactor.check(ticket.user, input)
  if (wrong) return wrong
  const taken = await tickets.take(ticket)
  if (!taken) return EXPIRED.naming(owners.ownerOf(ticket.record))
  // A revocation of sessions alone deletes no ticket, so the mark is the one from before the password.
  const { mark, ...kept }: Kept = JSON.parse(ticket.record.data)
  const pending = { ...kept, remember: kept.remember, proof: { ...taken, mark }, user: ticket.user }
  return (await startSession(instance, request, pending)) ?? ticket.user
}
