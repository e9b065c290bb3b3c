// What the app gets for a request that was let in.

import type { OwnerRef } from '../contracts/store.ts'
import type { Owners } from '../owners/owners.ts'
import type { VerifiedCredential } from '../owners/verified.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { Session } from '../sessions/session.ts'
import type { AccessToken } from '../tokens/access-token.ts'
import type { Tokens } from '../tokens/tokens.ts'
import { refuseOptions } from '../values/option.ts'

/** What let a request in. `session` is null where one of the app's `guards` did and has no more to tell. */
export type Credential<Extra extends object = object> =
  | { readonly type: 'token'; readonly token: AccessToken<Extra> }
  | { readonly type: 'session'; readonly session: Session | null }

/** Who made a request, and what they may do. */
export interface Auth<
  User extends object = object,
  Ability extends string = string,
  OwnerType extends string = string,
  Extra extends object = object,
> {
  /** The owner of the credential. Its password hash can be read, but is not enumerable, so JSON and logs leave it out. */
  readonly user: User
  /** The type of the owner, as in `tokenable_type`. */
  readonly ownerType: OwnerType
  /** The owner's id, as text. */
  readonly ownerId: string
  /** The token or the session that the request used. */
  readonly credential: Credential<Extra>
  /** Whether the token has this ability. Always true under a session: the app's own policies decide what a user may do. */
  tokenCan(ability: Ability): boolean
  /** The opposite of `tokenCan`. */
  tokenCant(ability: Ability): boolean
  /** The token that the request used. Null under a session. */
  currentAccessToken(): AccessToken<Extra> | null
  /** Ends the credential that this request used. */
  logout(): Promise<void>
}

type Parts = { runtime: Runtime; owners: Owners; tokens: Tokens }

export function credentialId(credential: Credential): string | null {
  return credential.type === 'token' ? credential.token.id : (credential.session?.id ?? null)
}

function describe({
  ownerType,
  ownerId,
  credential,
}: Auth): OwnerRef & { credentialType: Credential['type']; id: string | null } {
  return { ownerType, ownerId, credentialType: credential.type, id: credentialId(credential) }
}

/** Its methods are bound, so that they survive destructuring. */
export class Authenticated implements Auth {
  readonly user: object
  readonly ownerType: string
  readonly ownerId: string
  readonly credential: Credential
  readonly #parts: Parts
  readonly #verified: VerifiedCredential<Credential>
  readonly #onLogout: (() => void) | undefined

  constructor(parts: Parts, verified: VerifiedCredential<Credential>, onLogout?: () => void) {
    this.user = verified.user
    this.ownerType = verified.owner.ownerType
    this.ownerId = verified.owner.ownerId
    this.credential = verified.credential
    this.#parts = parts
    this.#verified = verified
    this.#onLogout = onLogout
    parts.runtime.events.emit('authenticated', () => describe(this))
  }

  readonly tokenCan = (ability: string): boolean =>
    this.credential.type === 'session' || this.#parts.tokens.rules.grants(this.credential.token.abilities, ability)

  readonly tokenCant = (ability: string): boolean => !this.tokenCan(ability)

  readonly currentAccessToken = (): AccessToken | null =>
    this.credential.type === 'token' ? this.credential.token : null

  readonly logout = async (...extra: unknown[]): Promise<void> => {
    refuseOptions('logout', extra)
    await this.#verified.end()
    this.#onLogout?.()
    this.#parts.runtime.events.emit('logout', () => describe(this))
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
