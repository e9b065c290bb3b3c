// The option maxTokensPerOwner.
import type { TokenRecord } from '../contracts/store.ts'
import { invalidField, type Refusal } from '../values/refusal.ts'
import { rowsOf } from './list.ts'
import type { TokenParts } from './parts.ts'
import { belongsTo, type TokenStatus } from './status.ts'

const MAX_COUNTS = 5

/** A disabled token keeps its place, since it can be enabled again. */
export const takesPlace = (status: TokenStatus): boolean => status === 'live' || status === 'disabled'

async function placesTaken(parts: TokenParts, mine: TokenRecord): Promise<string[]> {
  const { rules } = parts
  const records = await rowsOf(parts, mine)
  const expired = records.filter((record) => rules.statusOf(record) === 'expired').map(({ id }) => id)
  const families = expired.length > 0 ? await parts.families.findByTokenIds(expired) : []
  const familyOf = (record: TokenRecord) => families.find((family) => belongsTo(record, family))
  return records.filter((record) => takesPlace(rules.statusOf(record, familyOf(record)))).map(({ id }) => id)
}

/**
 * For a token that is stored already. Counting after the write needs no lock, and holds across processes: a token stays
 * only once it has seen a count within the cap. Where several race, the latest back out and the earliest count again.
 */
export async function checkCap(parts: TokenParts, mine: TokenRecord): Promise<Refusal | undefined> {
  const cap = parts.settings.maxTokensPerOwner
  if (cap === undefined) return undefined
  for (let count = 1; count <= MAX_COUNTS; count++) {
    const taken = await placesTaken(parts, mine)
    if (taken.length <= cap) return undefined
    if (taken.indexOf(mine.id) >= cap) break
    await new Promise((resolve) => setTimeout(resolve, 20 * count))
  }
  return invalidField('tokens', `At most ${cap} tokens are allowed. Revoke one first.`)
}
