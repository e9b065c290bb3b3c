import type { Who } from '../runtime/events.ts'

/** The token or session behind a proof. */
export interface ProvenCredential {
  /** Whether it is still in the store and in time, whatever has become of the password. */
  isStored(): Promise<boolean>
  /** Of a session: when it began, and when its user last proved who they are. */
  history?(): Promise<History>
}

export interface History {
  startedAt: number | undefined
  confirmedAt: number | undefined
}

export interface Proof {
  readonly owner: Who
  /** `app` is the app's word, as after OAuth. */
  readonly by: 'password' | 'ticket' | 'credential' | 'app'
  readonly at: number
  credential?: ProvenCredential
  isToken?: boolean
  /** The password hash under which a password or a ticket was checked. What follows from it ends with that hash. */
  hash?: string | null
  /** The mark of the last revocation that does not count against it. */
  mark?: string
  hasSecondFactor?: boolean
  /** What the proof's own holder has revoked, which does not count against them: `one` credential, or `all`. */
  hasRevoked?: 'one' | 'all'
  isBroken?: boolean
  /** The holder's last revocation of many, for which their next one waits. */
  revoking?: Promise<unknown>
}
