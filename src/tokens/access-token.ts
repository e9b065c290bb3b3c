import type { OwnerRef, TokenRecord } from '../contracts/store.ts'
import { copyOf } from '../values/copy.ts'
import { isDisabled } from './format.ts'

/** A personal access token, without its secret. `Extra` types the app's own columns. */
export interface AccessToken<Extra extends object = object> extends OwnerRef {
  /** What stands before the `|` in the plain text. */
  readonly id: string
  /** What its owner calls it, such as the name of a device. */
  readonly name: string
  /** What it may do. `*` stands for all. */
  readonly abilities: readonly string[]
  /** Null until its first use. */
  readonly lastUsedAt: Date | null
  /** The earlier of its own expiry and the global `expiration`. */
  readonly expiresAt: Date | null
  /** When it was issued. A refresh moves this too. */
  readonly createdAt: Date | null
  /** When it was last used or changed. */
  readonly updatedAt: Date | null
  /** The values of the app's own columns. */
  readonly extra: Extra
  /** True while the token is switched off, and absent otherwise. */
  readonly disabled?: boolean
}

/** A token that was just issued. */
export interface NewAccessToken<Extra extends object = object> {
  /** Show it once: only its hash is stored. */
  readonly plainTextToken: string
  /** The token as listings show it. */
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
    extra: copyOf(record.extra),
    ...(isDisabled(record.hash) && { disabled: true }),
  }
}
