// Creates tokens.

import type { OwnerRef, TokenRecord } from '../contracts/store.ts'
import type { SanctumEvents } from '../runtime/events.ts'
import { wholeSeconds } from '../values/duration.ts'
import { Refusal } from '../values/refusal.ts'
import { sha256, unloggable } from '../values/secret.ts'
import { type NewAccessToken, toAccessToken } from './access-token.ts'
import { checkCap } from './cap.ts'
import { newSecret } from './format.ts'
import { checkAbilities, checkExpiry, checkName } from './options.ts'
import { current, type TokenParts } from './parts.ts'
import { deleteRow, revokeById } from './revoke.ts'

export interface TokenDraft {
  name: string
  abilities: readonly string[]
  expiresAt: number | null
  extra: object
}

/** A stored token with its secret, before anyone has been told of it. */
export interface Stored {
  record: TokenRecord
  secret: string
}

export type IssuedBy = SanctumEvents['issued']['action']

/** Stores a token without any check. */
export async function insertToken(
  parts: TokenParts,
  owner: OwnerRef,
  draft: TokenDraft,
  copiedFrom?: string,
): Promise<Stored> {
  const secret = newSecret(parts.settings.tokenPrefix)
  const now = wholeSeconds(parts.runtime.now())
  const token = {
    ...parts.owners.ownerOf(owner),
    name: draft.name,
    hash: sha256(secret),
    abilities: [...draft.abilities],
    lastUsedAt: null,
    expiresAt: draft.expiresAt && wholeSeconds(draft.expiresAt),
    createdAt: now,
    updatedAt: now,
    extra: draft.extra,
  }
  return { record: { ...token, id: await parts.rows.insert(token, copiedFrom) }, secret }
}

/** Runs the step that follows an insert. If it refuses or fails, the token is deleted again. */
export async function orDelete<T>(
  parts: TokenParts,
  { record }: Stored,
  step: () => Promise<T | Refusal>,
): Promise<T | Refusal> {
  let succeeded = false
  try {
    const result = await step()
    succeeded = result !== null && !(result instanceof Refusal)
    return result
  } finally {
    if (!succeeded) await orDiscard(parts, record.hash, deleteRow(parts, record))
  }
}

/** For the deletion of a token that no one has received. If it fails, it is tried again behind the answer. */
export async function orDiscard<T>({ rows }: TokenParts, hash: string, deleting: Promise<T>): Promise<T> {
  try {
    return await deleting
  } catch (error) {
    rows.discard(hash)
    throw error
  }
}

/** Revokes a token that was issued, and that no one has received yet. */
export function withdraw(parts: TokenParts, { accessToken, plainTextToken }: NewAccessToken): Promise<unknown> {
  const hash = sha256(plainTextToken.slice(accessToken.id.length + 1))
  return orDiscard(parts, hash, revokeById(parts, accessToken, accessToken.id))
}

export async function storeToken(parts: TokenParts, owner: OwnerRef, draft: TokenDraft): Promise<Stored | Refusal> {
  const invalid =
    checkName(draft.name) ?? checkAbilities(draft.abilities, parts.settings) ?? checkExpiry(draft.expiresAt)
  if (invalid) return invalid
  const stored = await insertToken(parts, owner, draft)
  return orDelete(parts, stored, async () => (await checkCap(parts, stored.record)) ?? stored)
}

export function handOut(parts: TokenParts, { record, secret }: Stored, action: IssuedBy): NewAccessToken {
  const accessToken = toAccessToken(current(parts, record))
  const { id, ownerType, ownerId, name, abilities } = accessToken
  parts.runtime.events.emit('issued', () => ({ id, ownerType, ownerId, name, abilities: [...abilities], action }))
  return unloggable({ plainTextToken: `${id}|${secret}`, accessToken }, 'plainTextToken')
}

export async function createToken(
  parts: TokenParts,
  owner: OwnerRef,
  draft: TokenDraft,
): Promise<NewAccessToken | Refusal> {
  const stored = await storeToken(parts, owner, draft)
  return stored instanceof Refusal ? stored : handOut(parts, stored, 'created')
}
