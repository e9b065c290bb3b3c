// Gives out a token or a ticket on the strength of a proof.
import { sameOwner } from '../contracts/records.ts'
import type { OwnerRef } from '../contracts/store.ts'
import type { Proof } from '../owners/proof.ts'
import { IMPERSONATING, INACTIVE, REVOKED } from '../owners/proofs.ts'
import { who } from '../runtime/events.ts'
import type { TicketDraft } from '../tickets/tickets.ts'
import type { NewAccessToken } from '../tokens/access-token.ts'
import { withdraw } from '../tokens/issue.ts'
import { Refusal } from '../values/refusal.ts'
import type { AccountParts } from './parts.ts'

const NO_SECOND_FACTOR = new Refusal(
  'second_factor_required',
  'This user has a second factor. Check it with sanctum.confirmSecondFactor before you create a token.',
  { errors: { code: ['This account needs a second factor to log in.'] } },
)

/** Creates a token, and deletes it again if `check` then refuses or fails. */
export async function createChecked<Created extends NewAccessToken>(
  { tokens }: AccountParts,
  create: () => Promise<Created | Refusal>,
  check: () => Promise<Refusal | undefined>,
): Promise<Created | Refusal> {
  const created = await create()
  if (created instanceof Refusal) return created
  let result: Created | Refusal | undefined
  try {
    result = (await check()) ?? created
    return result
  } finally {
    if (result !== created) await withdraw(tokens, created)
  }
}

const checkHolds = async ({ proofs }: AccountParts, proof: Proof, owner: OwnerRef): Promise<Refusal | undefined> =>
  (await proofs.holds(proof, true)) ? undefined : REVOKED.naming(owner)

async function lacksSecondFactor({ owners, secondFactor }: AccountParts, user: object, proof: Proof): Promise<boolean> {
  if (!secondFactor.isOn || proof.credential || proof.hasSecondFactor) return false
  const stored = await owners.users.reader.find(proof.owner.ownerId)
  return secondFactor.isRequired(user, stored && owners.users.adopt(stored))
}

/** The proof that came with this object, if it is this owner's. An impersonated session is refused. */
export async function proofInPerson(
  { proofs }: AccountParts,
  user: object,
  owner: OwnerRef,
): Promise<Proof | Refusal | undefined> {
  const proof = await proofs.of(user)
  if (!proof || !sameOwner(proof.owner, owner)) return undefined
  return proof.owner.impersonator ? IMPERSONATING.naming(who(proof.owner)) : proof
}

/** Before the app's own route gives a token a new secret, or more rights. */
export async function checkHolder(parts: AccountParts, user: object, owner: OwnerRef): Promise<Refusal | undefined> {
  const proof = await proofInPerson(parts, user, owner)
  if (!proof || proof instanceof Refusal) return proof
  if (await lacksSecondFactor(parts, user, proof)) return NO_SECOND_FACTOR.naming(owner)
  return checkHolds(parts, proof, owner)
}

/** For the app's own `createToken`. A user that came from `attempt`, a ticket or `auth` has a proof. */
export async function createForApp<Created extends NewAccessToken>(
  parts: AccountParts,
  user: object,
  owner: OwnerRef,
  create: (proof: Proof | undefined) => Promise<Created | Refusal>,
): Promise<Created | Refusal> {
  const { proofs } = parts
  // Without a wait, so that a store sees the app's transaction that is open now.
  if (!proofs.hasProof(user)) return create(undefined)
  const proof = await proofInPerson(parts, user, owner)
  if (!proof || proof instanceof Refusal) return proof ?? create(undefined)
  if (await lacksSecondFactor(parts, user, proof)) return NO_SECOND_FACTOR.naming(owner)

  const check = (): Promise<Refusal | undefined> => checkHolds(parts, proof, owner)
  const created = await createChecked(parts, () => create(proof), check)
  if (!(created instanceof Refusal)) proofs.spend(user, proof)
  return created
}

export async function issueTicket(parts: AccountParts, user: object, draft: TicketDraft): Promise<string | Refusal> {
  const { owners, tickets, runtime } = parts
  const owner = owners.refOf(user, owners.users.type)
  const proof = await proofInPerson(parts, user, owner)
  if (proof instanceof Refusal) return proof
  // An inactive user gets one too, since that is how an address is verified.
  const stored = await owners.users.reader.find(owner.ownerId)
  if (!stored) return INACTIVE

  const { secret, record } = await tickets.issue(user, stored, draft)
  const revoked = proof && (await checkHolds(parts, proof, owner))
  if (revoked) {
    await tickets.rows.take(record)
    return revoked
  }
  runtime.events.emit('ticket', () => ({ ...owner, action: 'issued', purpose: draft.purpose }))
  return secret
}
