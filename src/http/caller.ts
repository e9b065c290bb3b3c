import type { Proof } from '../owners/proof.ts'
import type { Auth, Verified } from './auth.ts'

/** A request's credential. It is looked up once, however many checks the request passes through. */
export interface Caller {
  verified: Verified
  /** Made when a route first admits the owner, as is `proof`. */
  auth?: Auth
  proof?: Proof | undefined
  isUsed?: boolean
  /** The same browser's other logins, by the owner types that a route has asked for. */
  others?: Map<string, Promise<Caller | undefined>>
  /** Where a request has to wait for its use to be written. */
  use?: Promise<void> | undefined
}

export type Admitted = Caller & { auth: Auth; proof: Proof }
