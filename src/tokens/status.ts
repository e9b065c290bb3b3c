// The one place that says whether a stored token is usable.

import type { FamilyRecord, TokenRecord } from '../contracts/store.ts'
import type { LastUsedWriter } from '../data/last-used.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { Refusal } from '../values/refusal.ts'
import { isDisabled, originalHash } from './format.ts'
import type { TokenSettings } from './options.ts'

export type TokenStatus = 'live' | 'unreadable' | 'expired' | 'idle' | 'disabled'

/** One answer for an unknown token, a wrong secret and an owner who is gone, so that no one can tell them apart. */
export const INVALID = new Refusal(
  'token_invalid',
  'No valid token matches: it is mistyped, revoked, from another database, refused by validateToken, or its owner is gone, inactive or of an unknown type.',
)

export interface TokenRules {
  /** A token that has a refresh token is given with its `family`, to ask whether it can be refreshed. */
  statusOf(record: TokenRecord, family?: FamilyRecord): TokenStatus
  /** Why the token is refused, if it is. Ask only for a client that has shown the secret. */
  check(record: TokenRecord, family?: FamilyRecord): Refusal | undefined
  /** The earlier of its own expiry and the global one. */
  expiryOf(record: TokenRecord): number | null
  /** Comparison is exact, and only `*` is special. */
  grants(abilities: readonly string[], ability: string): boolean
}

/** After a TRUNCATE, another token may have the id that a family remembers. */
export const belongsTo = (record: TokenRecord, family: FamilyRecord): boolean =>
  originalHash(record.hash) === family.tokenHash

export function createTokenRules(settings: TokenSettings, lastUsed: LastUsedWriter, runtime: Runtime): TokenRules {
  const { expiration, idleExpiration, allowWildcard } = settings

  function expiryOf({ expiresAt, createdAt }: TokenRecord): number | null {
    // A token of unknown age cannot be shown to be fresh.
    return expiration === Infinity ? expiresAt : Math.min(expiresAt ?? Infinity, (createdAt ?? 0) + expiration)
  }

  function isIdle(record: TokenRecord, now: number): boolean {
    if (idleExpiration === Infinity) return false
    const activeAt = Math.max(lastUsed.lastUsed(record.id, record.lastUsedAt) ?? 0, record.createdAt ?? 0)
    return now - activeAt >= idleExpiration + lastUsed.delay
  }

  function statusOf(record: TokenRecord, family?: FamilyRecord): TokenStatus {
    const now = runtime.now()
    const expiresAt = family ? family.expiresAt : expiryOf(record)
    if (record.unreadable || Number.isNaN(expiresAt)) return 'unreadable'
    if (expiresAt !== null && expiresAt <= now) return 'expired'
    if (isIdle(record, now)) return 'idle'
    return isDisabled(record.hash) ? 'disabled' : 'live'
  }

  function check(record: TokenRecord, family?: FamilyRecord): Refusal | undefined {
    switch (statusOf(record, family)) {
      case 'live':
        return undefined
      case 'unreadable': {
        const cause = `A token is refused, since its ${record.unreadable ?? 'expires_at'} is no time that can be read.`
        runtime.reportOnce(cause)
        return new Refusal('token_invalid', cause)
      }
      case 'expired': {
        const limit = expiryOf(record) === record.expiresAt ? 'its own expiry' : 'the expiration option'
        return new Refusal('token_expired', `The token is past ${limit}. Issue a new one.`)
      }
      case 'idle':
        return new Refusal('token_expired', 'The token was unused for longer than idleExpiration. Issue a new one.')
      case 'disabled':
        return new Refusal('token_disabled', 'The token is disabled. Its owner can enable it again.')
    }
  }

  function grants(abilities: readonly string[], ability: string): boolean {
    if (ability === '*' && !allowWildcard) return false
    return abilities.includes(ability) || (allowWildcard && abilities.includes('*'))
  }

  return { statusOf, check, expiryOf, grants }
}
