// The option maxTokensPerOwner.
import type { FamilyRecord, OwnerRef, TokenRecord, UnexpiredFilter } from '../contracts/store.ts'
import { invalidField, type Refusal } from '../values/refusal.ts'
import { rowsOf } from './list.ts'
import type { TokenParts } from './parts.ts'
import { belongsTo, type TokenStatus } from './status.ts'

const MAX_COUNTS = 5
const ROWS_PER_READ = 1024

/** A disabled token keeps its place, since it can be enabled again. */
export const takesPlace = (status: TokenStatus): boolean => status === 'live' || status === 'disabled'

/** The ids of the oldest tokens that take a place. It stops reading once it has more than `cap`. */
async function placesTaken(
  parts: TokenParts,
  owner: OwnerRef,
  cap: number,
  unexpired: UnexpiredFilter,
): Promise<string[]> {
  const { rules, rows } = parts
  const limit = rows.hasPages() ? ROWS_PER_READ : Infinity
  const taken: string[] = []
  let after: TokenRecord | undefined
  do {
    const records = await (limit === Infinity
      ? rowsOf(parts, owner)
      : rowsOf(parts, owner, { limit, after }, unexpired))
    const families = await familiesOf(parts, records)
    for (const record of records) {
      const family = families.get(record.id)?.find((each) => belongsTo(record, each))
      if (takesPlace(rules.statusOf(record, family))) taken.push(record.id)
    }
    after = records[limit - 1]
  } while (after && taken.length <= cap)
  return taken
}

/** Of the tokens that have expired, by their ids. */
async function familiesOf(
  { rules, families }: TokenParts,
  records: TokenRecord[],
): Promise<Map<string, FamilyRecord[]>> {
  const expired = records.filter((record) => rules.statusOf(record) === 'expired').map(({ id }) => id)
  const byToken = new Map<string, FamilyRecord[]>()
  for (let start = 0; start < expired.length; start += ROWS_PER_READ) {
    for (const family of await families.findByTokenIds(expired.slice(start, start + ROWS_PER_READ))) {
      byToken.set(family.tokenId, [...(byToken.get(family.tokenId) ?? []), family])
    }
  }
  return byToken
}

/** The store counts without handing over a row. That settles all but the creations near the cap. */
async function isSurelyWithin(
  { rows, owners }: TokenParts,
  owner: OwnerRef,
  cap: number,
  unexpired: UnexpiredFilter,
): Promise<boolean> {
  const counts = await Promise.all(owners.storedAs(owner).map((ref) => rows.countUnexpired(ref, unexpired)))
  return counts.reduce<number>((sum, count) => sum + (count ?? Infinity), 0) <= cap
}

/**
 * For a token that is stored already. Counting after the write needs no lock, and holds across processes: a token stays
 * only once it has seen a count within the cap. Where several race, the latest back out and the earliest count again.
 */
export async function checkCap(parts: TokenParts, mine: TokenRecord): Promise<Refusal | undefined> {
  const { maxTokensPerOwner: cap, expiration } = parts.settings
  if (cap === undefined) return undefined
  const now = parts.runtime.now()
  const unexpired = { now, createdAfter: expiration === Infinity ? null : Math.max(0, now - expiration) }
  if (await isSurelyWithin(parts, mine, cap, unexpired)) return undefined
  for (let count = 1; count <= MAX_COUNTS; count++) {
    const taken = await placesTaken(parts, mine, cap, unexpired)
    if (taken.length <= cap) return undefined
    if (!taken.slice(0, cap).includes(mine.id)) break
    await new Promise((resolve) => setTimeout(resolve, 20 * count))
  }
  return invalidField('tokens', `At most ${cap} tokens are allowed. Revoke one first.`)
}
