import type { OwnerRef } from '../contracts/store.ts'

/** A token or a session that has passed its own checks, with an owner who may get in. A route may still refuse it. */
export interface VerifiedCredential<Credential> {
  owner: OwnerRef
  user: object
  /** What the app sees as `auth.credential`. */
  credential: Credential
  /** Records the use. It gives a promise only where the request has to wait for the write. */
  use(): Promise<void> | undefined
  /** Revokes it. */
  end(): Promise<unknown>
}
