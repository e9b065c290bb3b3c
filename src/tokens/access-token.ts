import type { OwnerRef, TokenRecord } from '../stores/store.ts'

/** A personal access token, without its secret. `Extra` types the app's own columns. */
export interface AccessToken<Extra extends object = object> extends OwnerRef {
  readonly id: string
  readonly name: string
  readonly abilities: readonly string[]
  readonly lastUsedAt: Date | null
  /** The earlier of its own expiry and the global `expiration`. */
  readonly expiresAt: Date | null
  readonly createdAt: Date | null
  readonly updatedAt: Date | null
  readonly extra: Extra
}

/** A token that was just issued. */
export interface NewAccessToken<Extra extends object = object> {
  /** Show it once: only its hash is stored. */
  readonly plainTextToken: string
  readonly accessToken: AccessToken<Extra>
}

const dateOf = (time: number | null): Date | null => (time === null || time === Infinity ? null : new Date(time))

/** Requests in one batch share a record, so each gets copies. */
export function toAccessToken(record: TokenRecord): AccessToken {
  return {
    id: record.id,
    ownerType: record.ownerType,
    ownerId: record.ownerId,
    name: record.name,
    abilities: record.abilities ? [...record.abilities] : [],
    lastUsedAt: dateOf(record.lastUsedAt),
    expiresAt: dateOf(record.expiresAt),
    createdAt: dateOf(record.createdAt),
    updatedAt: dateOf(record.updatedAt),
    extra: Object.keys(record.extra).length > 0 ? structuredClone(record.extra) : {},
  }
}
