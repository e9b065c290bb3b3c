import type { OwnerRef, StorePage } from '../contracts/store.ts'

/** A login on one browser. */
export interface Session extends OwnerRef {
  /** For listings and `revoke`. It is not the cookie's value, and lets no one in. */
  readonly id: string
  /** Whether the user asked to be remembered. */
  readonly remember: boolean
  /** The client's address at login. */
  readonly address: string | null
  /** The browser's `User-Agent` at login. */
  readonly userAgent: string | null
  /** When the user logged in. */
  readonly createdAt: Date
  /** When it last let a request in. */
  readonly lastUsedAt: Date
  /** When it ends, however much it is used. */
  readonly expiresAt: Date
  /** Present if someone else acts as the owner in this session. */
  readonly impersonator?: OwnerRef
}

export type SessionPage = StorePage<{ id: string; createdAt: number }>

/** Lists and ends the sessions of one system: ours, or Laravel's. */
export interface SessionDirectory {
  /** What this system cannot promise, in a sentence for the developer. */
  readonly incomplete?: string
  /** The live ones, in any order. It may ignore `page`, and give more than that asks for. */
  list(owner: OwnerRef, page?: SessionPage): Promise<Session[]>
  /** `id` may be another system's, or any text at all. */
  revoke(owner: OwnerRef, id: string): Promise<boolean>
  revokeAll(owner: OwnerRef, exceptId?: string): Promise<number>
  /** Ends the sessions of all owners. */
  clear(): Promise<number>
}
