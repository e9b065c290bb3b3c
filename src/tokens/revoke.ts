import type { FamilyRecord, OwnerRef, TokenRecord } from '../contracts/store.ts'
import { Refusal } from '../values/refusal.ts'
import { sameSecret, sha256 } from '../values/secret.ts'
import { disabledHash, originalHash, parseToken } from './format.ts'
import { rowsOf } from './list.ts'
import { findRow, type TokenParts } from './parts.ts'
import { parseRefreshToken } from './refresh-format.ts'
import { belongsTo } from './status.ts'

function announce({ runtime, owners }: TokenParts, owner: OwnerRef, id: string | null, count: number): void {
  if (count > 0)
    runtime.events.emit('revoked', () => ({ ...owners.ownerOf(owner), credentialType: 'token', id, count }))
}

/** Deletes a row that is stored under exactly this owner type, and tells no one. */
export function deleteRow(
  { rows }: TokenParts,
  { ownerType, ownerId, id }: OwnerRef & { id: string },
): Promise<boolean> {
  return rows.delete({ ownerType, ownerId }, id)
}

export async function revokeRow(parts: TokenParts, row: OwnerRef & { id: string }): Promise<boolean> {
  const wasThere = await deleteRow(parts, row)
  announce(parts, row, row.id, wasThere ? 1 : 0)
  return wasThere
}

export async function revokeById(parts: TokenParts, owner: OwnerRef, id: string): Promise<boolean> {
  for (const ref of parts.owners.storedAs(owner)) if (await revokeRow(parts, { ...ref, id })) return true
  return false
}

export async function revokeAll(parts: TokenParts, owner: OwnerRef, exceptId?: string): Promise<number> {
  let count = 0
  if (exceptId === undefined) {
    for (const ref of parts.owners.storedAs(owner)) count += await parts.rows.deleteAll(ref)
  } else {
    // A token that is about to go may create another meanwhile, so the list is read until it is empty.
    let deleted: number
    do {
      deleted = 0
      for (const row of await rowsOf(parts, owner)) if (row.id !== exceptId && (await deleteRow(parts, row))) deleted++
      count += deleted
    } while (deleted > 0)
  }
  announce(parts, owner, null, count)
  return count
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
