import type { Session } from '../sessions/sessions.ts'
import type { OwnerRef } from '../stores/store.ts'
import type { AccessToken } from '../tokens/access-token.ts'
import type { VerifiedToken } from '../tokens/tokens.ts'
import type { Core } from './core.ts'

/** What let a request in. `session` is null where one of the app's `guards` did. */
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
  readonly ownerType: OwnerType
  readonly ownerId: string
  readonly credential: Credential<Extra>
  /** Always true under a session: the app's own policies decide what a user may do. */
  tokenCan(ability: Ability): boolean
  tokenCant(ability: Ability): boolean
  /** Null under a session. */
  currentAccessToken(): AccessToken<Extra> | null
  /** Ends the credential that this request used. */
  logout(): Promise<void>
}

/** A credential that has passed its own checks. It becomes an Auth once its owner is admitted. */
export interface Proof {
  owner: OwnerRef
  user: object
  credential: Credential
  use(): Promise<void> | undefined
  end(): Promise<unknown>
}

export function tokenProof({ user, token, use, revoke }: VerifiedToken): Proof {
  return { owner: token, user, credential: { type: 'token', token }, use, end: revoke }
}

export function credentialId(credential: Credential): string | null {
  return credential.type === 'token' ? credential.token.id : (credential.session?.id ?? null)
}

/** Its methods are bound, so that they survive destructuring. */
export class Authenticated implements Auth {
  readonly user: object
  readonly ownerType: string
  readonly ownerId: string
  readonly credential: Credential
  readonly #core: Core
  readonly #proof: Proof
  readonly #onLogout: (() => void) | undefined

  constructor(core: Core, proof: Proof, onLogout?: () => void) {
    this.user = proof.user
    this.ownerType = proof.owner.ownerType
    this.ownerId = proof.owner.ownerId
    this.credential = proof.credential
    this.#core = core
    this.#proof = proof
    this.#onLogout = onLogout
    core.runtime.events.emit('authenticated', this.#describe)
  }

  readonly tokenCan = (ability: string): boolean =>
    this.credential.type === 'session' || this.#core.tokens.grants(this.credential.token.abilities, ability)

  readonly tokenCant = (ability: string): boolean => !this.tokenCan(ability)

  readonly currentAccessToken = (): AccessToken | null =>
    this.credential.type === 'token' ? this.credential.token : null

  readonly logout = async (): Promise<void> => {
    await this.#proof.end()
    this.#onLogout?.()
    this.#core.runtime.events.emit('logout', this.#describe)
  }

  readonly #describe = (): OwnerRef & { credentialType: Credential['type']; id: string | null } => ({
    ownerType: this.ownerType,
    ownerId: this.ownerId,
    credentialType: this.credential.type,
    id: credentialId(this.credential),
  })

  /** A user that is an instance of a class may show its password hash, so it goes through our filter. */
  toJSON(): object {
    const { ownerType, ownerId, credential } = this
    return {
      user: JSON.parse(this.#core.owners.kindOf(this.user, ownerType).toJson(this.user)),
      ownerType,
      ownerId,
      credential,
    }
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON()
  }
}
