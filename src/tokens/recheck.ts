// Reads a token again that has let someone in: for a stream, and for a step that has just written.
import { sameOwner } from '../contracts/records.ts'
import type { TokenRecord } from '../contracts/store.ts'
import { SECOND } from '../values/duration.ts'
import type { Refusal } from '../values/refusal.ts'
import type { SanctumRequest } from '../values/request.ts'
import { toAccessToken } from './access-token.ts'
import { originalHash } from './format.ts'
import { current, type TokenParts } from './parts.ts'
import { belongsTo, INVALID } from './status.ts'

/** A refresh gives the row a new secret. So does a new token that has got the same id, but that has no older family. */
async function wasRefreshed({ families, settings }: TokenParts, old: TokenRecord, row: TokenRecord): Promise<boolean> {
  const isOlder = (expiresAt: number): boolean =>
    expiresAt - settings.refresh.lifetime < (old.createdAt ?? 0) + 2 * SECOND
  return (await families.ofToken(row.id)).some(
    (family) => isOlder(family.expiresAt) && (belongsTo(row, family) || (row.createdAt ?? 0) <= family.refreshedAt),
  )
}

export async function recheckToken(
  parts: TokenParts,
  seen: { record: TokenRecord },
  request: SanctumRequest | undefined,
): Promise<Refusal | undefined> {
  const { rows, rules, owners, settings } = parts
  const old = seen.record
  const found = await rows.findWithOwner({ id: old.id })
  if (!found || !sameOwner(found.record, old)) return INVALID
  const { record } = found
  if (originalHash(record.hash) !== old.hash && !(await wasRefreshed(parts, old, record))) return INVALID
  const unusable = rules.check(record)
  if (unusable) return unusable

  // Its holder still goes by the abilities that it had.
  const isNarrowed = old.abilities?.some(
    (ability) => rules.grants([ability], ability) && !rules.grants(record.abilities ?? [], ability),
  )
  const user = !isNarrowed && (await owners.usable(found))
  if (!user) return INVALID
  seen.record = { ...record, abilities: old.abilities }
  const { validateToken } = settings
  return !validateToken || (await validateToken(toAccessToken(current(parts, record)), user, request)) === true
    ? undefined
    : INVALID
}
