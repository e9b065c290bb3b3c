// Who proved what. A step that gives someone a session, a token or a ticket writes first, and then asks whether its
// proof still holds. So a revocation either sees what was written, or is seen.
import type { Who } from '../runtime/events.ts'
import { MINUTE } from '../values/duration.ts'
import { Refusal } from '../values/refusal.ts'
import { type CarriedProofs, createCarriedProofs } from './carried.ts'
import type { Owners } from './owners.ts'
import type { Proof } from './proof.ts'
import { instant, isSince, MARK_LIFETIME, type Revocations, timeOf } from './revocations.ts'

export interface Proofs extends CarriedProofs {
  /** With `outlivesToken`, a token that is gone counts only if it went with all the others. */
  holds(proof: Proof, outlivesToken?: boolean): Promise<boolean>
  /** Marks a revocation that the proof's own holder makes, and gives the mark. */
  markOwn(proof: Proof): Promise<string>
}

export const REVOKED = new Refusal(
  'session_expired',
  'What this request had proved no longer holds: it was revoked, or the password changed. Log in again.',
)

export const INACTIVE = new Refusal('owner_inactive', 'The provider does not find this user, or calls them inactive.')

export const IMPERSONATING = new Refusal('impersonating', 'An impersonated session cannot do this.')

export function createProofs(owners: Owners, revocations: Revocations): Proofs {
  async function presentHash({ ownerType, ownerId }: Who): Promise<string | null | undefined> {
    const kind = owners.stored(ownerType)
    const owner = await kind?.reader.find(ownerId)
    return owner ? kind?.password.hashOf(owner) : undefined
  }

  async function holds(proof: Proof, outlivesToken = false): Promise<boolean> {
    const { owner, at, credential, hasRevoked } = proof
    if (await credential?.isStored()) return true
    if (proof.isBroken) return false
    const restsOnCredential = credential && hasRevoked !== 'all'
    if (restsOnCredential && !hasRevoked && !(outlivesToken && proof.isToken)) return false
    // A mark may have come and gone.
    if (instant() - at > MARK_LIFETIME) return proof.hash !== undefined && proof.hash === (await presentHash(owner))

    const mark = await revocations.latest(owner)
    // No earlier mark was read for these, and a revocation takes a moment to reach the credential. The
    // credential is gone, so a mark from a clock that is ahead counts too.
    if (restsOnCredential) {
      const isRecent = timeOf(mark) > at - MINUTE
      return !isRecent || (hasRevoked === 'one' && revocations.hadEnded(owner, String(mark), at))
    }
    if (proof.by === 'app' && !hasRevoked) return !isSince(mark, at)
    return mark === undefined || mark === proof.mark
  }

  async function markOwn(proof: Proof): Promise<string> {
    const { owner } = proof
    // Our mark overwrites any other. A revocation that falls just between our read and our write shows in the count.
    const count = (): Promise<number> => revocations.count(owner).catch(() => Number.NaN)
    const before = await count()
    const held = await holds(proof).catch(() => false)
    const mark = await revocations.mark(owner)
    const isBroken = !held || (await count()) !== before + 1
    Object.assign(proof, { mark, hasRevoked: 'all', isBroken })
    return mark
  }

  return { holds, markOwn, ...createCarriedProofs(owners) }
}
