import type { FamilyRecord, OwnerRef, TokenRecord } from '../contracts/store.ts'
import { type Who, who } from '../runtime/events.ts'
import { Refusal } from '../values/refusal.ts'
import { sameSecret, sha256 } from '../values/secret.ts'
import { disabledHash, originalHash, parseToken } from './format.ts'
import { findRow, type TokenParts } from './parts.ts'
import { parseRefreshToken } from './refresh-format.ts'
import { belongsTo } from './status.ts'

/** Deletes a row that is stored under exactly this owner type, and tells no one. */
export function deleteRow(
  { rows }: TokenParts,
  { ownerType, ownerId, id }: OwnerRef & { id: string },
): Promise<boolean> {
  return rows.delete({ ownerType, ownerId }, id)
}

export async function revokeRow(parts: TokenParts, row: Who & { id: string }): Promise<boolean> {
  const wasThere = await deleteRow(parts, row)
  const describe = () => ({
    ...who(row),
    ...parts.owners.ownerOf(row),
    credentialType: 'token' as const,
    id: row.id,
    count: 1,
  })
  if (wasThere) parts.runtime.events.emit('revoked', describe)
  return wasThere
}

export async function revokeById(parts: TokenParts, owner: Who, id: string): Promise<boolean> {
  for (const ref of parts.owners.storedAs(owner)) if (await revokeRow(parts, { ...who(owner), ...ref, id })) return true
  return false
}

/** Deletes a family and its token. Gives the token, unless it was gone already. */
export async function endFamily(parts: TokenParts, { id, tokenId }: FamilyRecord): Promise<TokenRecord | undefined> {
  const row = await findRow(parts, tokenId)
  // Read after the row, so that a refresh between the two reads cannot make the row look like a stranger's.
  const family = await parts.families.find(id)
  // A row that is younger than the last refresh is another token, which got this id after a TRUNCATE.
  const isOurs = row && family && (belongsTo(row, family) || (row.createdAt ?? 0) <= family.refreshedAt)
  if (isOurs) await revokeRow(parts, row)
  await parts.families.delete(id)
  return isOurs ? row : undefined
}

/** For a secret that has leaked. It may be expired or disabled, or a refresh token that was used already. */
export async function revokeByPlainText(parts: TokenParts, given: unknown): Promise<boolean> {
  const plainText = typeof given === 'string' ? given.trim() : given
  const refreshToken = parseRefreshToken(plainText)
  if (refreshToken) {
    const family = await parts.families.find(refreshToken.familyId)
    return family !== undefined && (await endFamily(parts, family)) !== undefined
  }

  const parsed = parseToken(plainText)
  if (parsed instanceof Refusal) return false
  // By the secret alone: it would work without its id, so a wrong id must not save it.
  const hash = sha256(parsed.secret)
  const found = await parts.rows.findByHashes([hash, disabledHash(hash)])
  const row = found.find((each) => sameSecret(originalHash(each.hash), hash))
  return row !== undefined && revokeRow(parts, row)
}
