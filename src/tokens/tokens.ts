import type { Owners } from '../owners/owners.ts'
import { batched } from '../runtime/batch.ts'
import { LastUsedWriter } from '../runtime/last-used.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { OwnerRef, TokenRecord, TokenStore } from '../stores/store.ts'
import { Refusal } from '../values/refusal.ts'
import { sameSecret, sha256 } from '../values/secret.ts'
import { type AccessToken, toAccessToken } from './access-token.ts'
import { parseToken } from './format.ts'
import type { TokenSettings } from './options.ts'

/** One answer for an unknown token, a wrong secret and an owner who is gone, so that it tells them apart to no one. */
export const INVALID = new Refusal(
  'token_invalid',
  'No valid token matches: it is mistyped, revoked, from another database, refused by validateToken, or its owner is gone or of an unknown type.',
)

/** A token whose secret, expiry and owner have been checked. */
export interface VerifiedToken {
  user: object
  token: AccessToken
  /** Records the use. It gives a promise only where the request has to wait for the write. */
  use(): Promise<void> | undefined
  revoke(): Promise<unknown>
}

/** Verifies, lists and revokes tokens. */
export class Tokens {
  readonly activity: LastUsedWriter
  readonly #settings: TokenSettings
  readonly #store: TokenStore
  readonly #owners: Owners
  readonly #runtime: Runtime
  readonly #byId: (id: string) => Promise<Map<string, TokenRecord>>
  readonly #byHash: (hash: string) => Promise<Map<string, TokenRecord>>

  constructor(settings: TokenSettings, store: TokenStore, owners: Owners, runtime: Runtime) {
    this.#settings = settings
    this.#store = store
    this.#owners = owners
    this.#runtime = runtime
    this.#byId = batched(runtime, store.findByIds, (record) => record.id)
    this.#byHash = batched(runtime, store.findByHashes, (record) => record.hash)
    this.activity = new LastUsedWriter(runtime, store.touch, settings.idleExpiration)
  }

  async verify(plainText: unknown): Promise<VerifiedToken | Refusal> {
    const parsed = parseToken(plainText)
    if (parsed instanceof Refusal) return parsed
    const hash = sha256(parsed.secret)
    const record = (await (parsed.id ? this.#byId(parsed.id) : this.#byHash(hash))).get(parsed.id ?? hash)
    if (!record || !sameSecret(record.hash, hash)) return INVALID

    const expired = this.expiredFault(record)
    if (expired) return expired
    const user = await this.#owners.kinds.get(record.ownerType)?.find(record.ownerId)
    if (!user) return INVALID
    const token = toAccessToken(this.current(record))
    if (this.#settings.validateToken && !(await this.passesValidation(token, user))) return INVALID

    return {
      user,
      token,
      use: () =>
        this.#settings.trackLastUsed
          ? this.activity.record(record.id, record.lastUsedAt, this.#runtime.now())
          : undefined,
      revoke: () => this.revoke(record, record.id),
    }
  }

  async passesValidation(token: AccessToken, user: object): Promise<boolean> {
    const { validateToken } = this.#settings
    return !validateToken || (await validateToken(token, user)) === true
  }

  /** Comparison is exact, and only `*` is special. */
  grants(abilities: readonly string[], ability: string): boolean {
    if (ability === '*' && !this.#settings.allowWildcard) return false
    return abilities.includes(ability) || (this.#settings.allowWildcard && abilities.includes('*'))
  }

  /** Why a token is no longer good, if it is not. */
  expiredFault(record: TokenRecord): Refusal | undefined {
    const now = this.#runtime.now()
    const expiresAt = this.#expiresAt(record)
    if (expiresAt !== null && expiresAt <= now) {
      const cause = expiresAt === record.expiresAt ? 'its own expiry' : 'the expiration option'
      return new Refusal('token_expired', `The token is past ${cause}. Issue a new one.`)
    }
    return this.idleFault(record)
  }

  idleFault(record: TokenRecord): Refusal | undefined {
    const { idleExpiration } = this.#settings
    if (idleExpiration === Infinity) return undefined
    const activeAt = Math.max(this.activity.lastUsed(record.id, record.lastUsedAt) ?? 0, record.createdAt ?? 0)
    if (this.#runtime.now() - activeAt < idleExpiration + this.activity.delay) return undefined
    return new Refusal('token_expired', 'The token was unused for longer than idleExpiration. Issue a new one.')
  }

  /** The record with its effective expiry, and with a use that is not written yet. */
  current(record: TokenRecord): TokenRecord {
    const lastUsedAt = this.activity.lastUsed(record.id, record.lastUsedAt)
    const updatedAt = lastUsedAt === record.lastUsedAt ? record.updatedAt : lastUsedAt
    return { ...record, lastUsedAt, updatedAt, expiresAt: this.#expiresAt(record) }
  }

  async list(owner: OwnerRef): Promise<TokenRecord[]> {
    return (await this.#store.list(owner)).map((record) => this.current(record))
  }

  async revoke({ ownerType, ownerId }: OwnerRef, id: string): Promise<boolean> {
    const found = await this.#store.delete({ ownerType, ownerId }, id)
    if (found)
      this.#runtime.events.emit('revoked', () => ({ ownerType, ownerId, credentialType: 'token', id, count: 1 }))
    return found
  }

  async revokeAll({ ownerType, ownerId }: OwnerRef): Promise<number> {
    const count = await this.#store.deleteAll({ ownerType, ownerId })
    if (count > 0)
      this.#runtime.events.emit('revoked', () => ({ ownerType, ownerId, credentialType: 'token', id: null, count }))
    return count
  }

  #expiresAt({ expiresAt, createdAt }: TokenRecord): number | null {
    const { expiration } = this.#settings
    // A token of unknown age cannot be shown to be fresh.
    return expiration === Infinity ? expiresAt : Math.min(expiresAt ?? Infinity, (createdAt ?? 0) + expiration)
  }
}
