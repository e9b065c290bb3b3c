import type { Runtime } from '../runtime/runtime.ts'
import { type OwnerRef, type Store, sameOwner, type TokenRecord } from '../stores/store.ts'
import { wholeSeconds } from '../values/duration.ts'
import { invalidField, Refusal } from '../values/refusal.ts'
import { sha256, unloggable } from '../values/secret.ts'
import { type NewAccessToken, toAccessToken } from './access-token.ts'
import { newSecret } from './format.ts'
import { abilitiesFault, expiryFault, nameFault, type TokenSettings } from './options.ts'
import type { Tokens } from './tokens.ts'

const CAP_CHECKS = 5

export interface TokenDraft {
  name: string
  abilities: readonly string[]
  expiresAt: number | null
  extra: object
}

/** A stored token with its secret, before anyone has been told of it. */
export interface Minted {
  record: TokenRecord
  secret: string
}

/** Creates and rotates tokens. */
export class Issuer {
  readonly #settings: TokenSettings
  readonly #store: Pick<Store, 'tokens' | 'families'>
  readonly #tokens: Tokens
  readonly #runtime: Runtime

  constructor(settings: TokenSettings, store: Pick<Store, 'tokens' | 'families'>, tokens: Tokens, runtime: Runtime) {
    this.#settings = settings
    this.#store = store
    this.#tokens = tokens
    this.#runtime = runtime
  }

  async create(owner: OwnerRef, draft: TokenDraft): Promise<NewAccessToken | Refusal> {
    const minted = await this.mint(owner, draft)
    return minted instanceof Refusal ? minted : this.handOut(minted)
  }

  async mint(owner: OwnerRef, draft: TokenDraft): Promise<Minted | Refusal> {
    const fault =
      nameFault(draft.name) ?? abilitiesFault(draft.abilities, this.#settings) ?? expiryFault(draft.expiresAt)
    if (fault) return fault
    const minted = await this.#insert(owner, draft)
    const cap = this.#settings.maxTokensPerOwner
    if (cap === undefined) return minted

    let fits = false
    try {
      fits = await this.#fits(minted.record, cap)
    } finally {
      if (!fits) await this.#store.tokens.delete(owner, minted.record.id)
    }
    return fits ? minted : invalidField('tokens', `At most ${cap} tokens are allowed. Revoke one first.`)
  }

  handOut({ record, secret }: Minted): NewAccessToken {
    const { id, ownerType, ownerId, name, abilities } = record
    this.#runtime.events.emit('issued', () => ({ id, ownerType, ownerId, name, abilities: [...(abilities ?? [])] }))
    const accessToken = toAccessToken(this.#tokens.current(record))
    return unloggable({ plainTextToken: `${id}|${secret}`, accessToken }, 'plainTextToken')
  }

  /** Gives null unless the owner has a live token with this id. `expiresAt` defaults to the old token's. */
  async rotate(
    owner: OwnerRef,
    id: string,
    overlap: number,
    expiresAt?: number | null,
  ): Promise<NewAccessToken | null | Refusal> {
    const { tokens, families } = this.#store
    const [old] = await tokens.findByIds([id])
    if (!old || !sameOwner(old, owner) || this.#tokens.expiredFault(old)) return null
    const draft = {
      ...old,
      abilities: old.abilities ?? [],
      expiresAt: expiresAt === undefined ? old.expiresAt : expiresAt,
    }
    const fault = expiryFault(expiresAt ?? null)
    if (fault) return fault
    const [family] = await families.findByTokenIds([id])
    if (family?.tokenHash === old.hash)
      return invalidField('id', 'This token is renewed by its refresh token, not rotated.')

    const minted = await this.#insert(owner, draft)
    const now = wholeSeconds(this.#runtime.now())
    const ending = {
      hash: old.hash,
      createdAt: old.createdAt,
      updatedAt: now,
      expiresAt: wholeSeconds(Math.min(old.expiresAt ?? Infinity, now + overlap)),
    }
    let retired = false
    try {
      retired = overlap > 0 ? await tokens.replace(id, old.hash, ending) : await this.#tokens.revoke(owner, id)
    } finally {
      // A token that was revoked meanwhile leaves no heir.
      if (!retired) await tokens.delete(owner, minted.record.id)
    }
    return retired ? this.handOut(minted) : null
  }

  async #insert({ ownerType, ownerId }: OwnerRef, { name, abilities, expiresAt, extra }: TokenDraft): Promise<Minted> {
    const secret = newSecret(this.#settings.tokenPrefix)
    const now = wholeSeconds(this.#runtime.now())
    const token = {
      ownerType,
      ownerId,
      name,
      hash: sha256(secret),
      abilities: [...abilities],
      lastUsedAt: null,
      expiresAt: expiresAt && wholeSeconds(expiresAt),
      createdAt: now,
      updatedAt: now,
      extra,
    }
    return { record: { ...token, id: await this.#store.tokens.insert(token) }, secret }
  }

  /**
   * Counting after the insert needs no lock, and holds across processes: a token stays only once it has seen a count
   * within the cap. Where several race, the latest back out and the earliest look again.
   */
  async #fits(mine: TokenRecord, cap: number): Promise<boolean> {
    for (let check = 1; check <= CAP_CHECKS; check++) {
      const live = await this.#liveIds(mine)
      if (live.length <= cap) return true
      if (live.indexOf(mine.id) >= cap) return false
      await new Promise((resolve) => setTimeout(resolve, 20 * check))
    }
    return false
  }

  async #liveIds(owner: OwnerRef): Promise<string[]> {
    const records = await this.#store.tokens.list(owner)
    const dead = new Set(records.filter((record) => this.#tokens.expiredFault(record)).map(({ id }) => id))
    for (const family of dead.size > 0 ? await this.#store.families.findByTokenIds([...dead]) : []) {
      if (family.expiresAt > this.#runtime.now()) dead.delete(family.tokenId)
    }
    return records.map(({ id }) => id).filter((id) => !dead.has(id))
  }
}
