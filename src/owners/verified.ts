import type { Who } from '../runtime/events.ts'
import type { Refusal } from '../values/refusal.ts'
import type { ProvenCredential } from './proof.ts'

/** A token or a session that has passed its own checks, with an owner who may get in. A route may still refuse it. */
export interface VerifiedCredential<Credential> extends ProvenCredential {
  owner: Who
  user: object
  /** What the app sees as `auth.credential`. */
  credential: Credential
  /** Records the use. It gives a promise only where the request has to wait for the write. */
  use(): Promise<void> | undefined
  /** Reads it again, and says why it would now be refused, if it would. That counts as no use. */
  recheck(): Promise<Refusal | undefined>
  /** Revokes it, and says whether it was still there. */
  end(): Promise<boolean>
}
