// What the app gets for a request that was let in.

import * as v from 'valibot'
import type { RequestState } from '../owners/carried.ts'
import type { Owners } from '../owners/owners.ts'
import type { Proof } from '../owners/proof.ts'
import type { Proofs } from '../owners/proofs.ts'
import { instant } from '../owners/revocations.ts'
import type { Watch } from '../owners/watch.ts'
import { type CredentialEvent, who } from '../runtime/events.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { Session } from '../sessions/session.ts'
import type { AccessToken } from '../tokens/access-token.ts'
import type { Tokens } from '../tokens/tokens.ts'
import type { VerifiedToken } from '../tokens/verify.ts'
import { type Duration, timerDuration } from '../values/duration.ts'
import { group, having, parseOptions, refuseOptions } from '../values/option.ts'
import type { VerifiedSession } from './sessions/system.ts'

/** What let a request in. `session` is null where one of the app's `guards` did and has no more to tell. */
export type Credential<Extra extends object = object> =
  | { readonly type: 'token'; readonly token: AccessToken<Extra> }
  | { readonly type: 'session'; readonly session: Session | null }

/** How `auth.watch` watches. */
export interface WatchOptions {
  /** How often to ask the store. Default: `15s`. */
  every?: Duration
  /** Ends the watch. Abort it when the connection closes. */
  signal?: AbortSignal
}

/** Who made a request, and what they may do. */
export interface Auth<
  User extends object = object,
  Ability extends string = string,
  OwnerType extends string = string,
  Extra extends object = object,
  Impersonator extends object = object,
> {
  /** The owner of the credential. Its password hash can be read, but is not enumerable, so JSON and logs leave it out. */
  readonly user: User
  /** The type of the owner, as in `tokenable_type`. */
  readonly ownerType: OwnerType
  /** The owner's id, as text. */
  readonly ownerId: string
  /** The token or the session that the request used. */
  readonly credential: Credential<Extra>
  /** Who is acting as `user`, in a session that `guard.impersonate` started. Otherwise null. */
  readonly impersonator: Impersonator | null
  /** Whether the token has this ability. Always true under a session: the app's own policies decide what a user may do. */
  tokenCan(ability: Ability): boolean
  /** The opposite of `tokenCan`. */
  tokenCant(ability: Ability): boolean
  /** The token that the request used. Null under a session. */
  currentAccessToken(): AccessToken<Extra> | null
  /** Ends the credential that this request used. */
  logout(): Promise<void>
  /** Reads the store, and says whether the credential would still let its owner in. A token is followed through its refreshes. */
  isStillValid(): Promise<boolean>
  /**
   * A signal that aborts, with a SanctumError, once `isStillValid` would say no. It asks every `15s` by default, until
   * your `signal` aborts. It also aborts when the store fails twice in a row.
   *
   * @example
   * auth.watch({ signal: request.signal }).addEventListener('abort', () => stream.close())
   */
  watch(options?: WatchOptions): AbortSignal
}

export type Verified = VerifiedToken | VerifiedSession

type Parts = { runtime: Runtime; owners: Owners; tokens: Tokens; proofs: Proofs; watch: Watch }

const watchOptions = group({
  every: v.optional(timerDuration, '15s'),
  signal: v.optional(having<AbortSignal>(['addEventListener'], 'must be an AbortSignal')),
})

export const isSession = (verified: Verified): verified is VerifiedSession => verified.credential.type === 'session'

export function credentialId(credential: Credential): string | null {
  return credential.type === 'token' ? credential.token.id : (credential.session?.id ?? null)
}

export const describe = ({ owner, credential }: Verified): CredentialEvent => ({
  ...who(owner),
  credentialType: credential.type,
  id: credentialId(credential),
})

/** It travels with `auth.user`. A session was started with the second factor, and a token may not have been. */
export function attachProof(parts: Parts, verified: Verified, request?: RequestState, earlier?: Proof): Proof {
  const isToken = !isSession(verified)
  const proof = earlier ?? {
    owner: verified.owner,
    by: 'credential',
    at: instant(),
    credential: verified,
    isToken,
    hasSecondFactor: !isToken,
  }
  parts.proofs.attach(verified.user, proof, request)
  if (isSession(verified) && verified.impersonator) attachProof(parts, verified.impersonator, request)
  return proof
}

/** Its methods are bound, so that they survive destructuring. */
export class Authenticated implements Auth {
  readonly user: object
  readonly ownerType: string
  readonly ownerId: string
  readonly credential: Credential
  readonly impersonator: object | null
  readonly #parts: Parts
  readonly #verified: Verified
  readonly #proof: Proof
  readonly #request: { afterLogout(): void } | undefined

  constructor(parts: Parts, verified: Verified, proof: Proof, request?: { afterLogout(): void }) {
    const impersonator = isSession(verified) ? verified.impersonator : undefined
    this.user = verified.user
    this.ownerType = verified.owner.ownerType
    this.ownerId = verified.owner.ownerId
    this.credential = verified.credential
    this.impersonator = impersonator?.user ?? null
    this.#parts = parts
    this.#verified = verified
    this.#proof = proof
    this.#request = request
    parts.runtime.events.emit('authenticated', () => describe(verified))
  }

  readonly tokenCan = (ability: string): boolean =>
    this.credential.type === 'session' || this.#parts.tokens.rules.grants(this.credential.token.abilities, ability)

  readonly tokenCant = (ability: string): boolean => !this.tokenCan(ability)

  readonly currentAccessToken = (): AccessToken | null =>
    this.credential.type === 'token' ? this.credential.token : null

  readonly logout = async (...extra: unknown[]): Promise<void> => {
    refuseOptions('logout', extra)
    // One that was revoked by someone else must not pass for one that its holder ended.
    if (await this.#verified.end()) this.#proof.hasRevoked ??= 'one'
    this.#request?.afterLogout()
    this.#parts.runtime.events.emit('logout', () => describe(this.#verified))
  }

  readonly isStillValid = async (): Promise<boolean> => (await this.#verified.recheck()) === undefined

  readonly watch = (options?: WatchOptions): AbortSignal => {
    const { every, signal } = parseOptions(watchOptions, options, 'watch')
    return this.#parts.watch(this.#verified.recheck, every, signal)
  }

  /** A user that is an instance of a class may show its password hash, so it goes through our filter. */
  toJSON(): object {
    const { ownerType, ownerId, credential } = this
    const user = JSON.parse(this.#parts.owners.kindOf(this.user, ownerType).ownerJson(this.user))
    return { user, ownerType, ownerId, credential }
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON()
  }
}
