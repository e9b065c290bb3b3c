import type { FamilyStore, TokenRecord, TokenStore } from '../contracts/store.ts'
import type { Owners } from '../owners/owners.ts'
import type { StorePart } from '../runtime/deadline.ts'
import type { LastUsedWriter } from '../runtime/last-used.ts'
import type { Notes } from '../runtime/notes.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { TokenSettings } from './options.ts'
import type { TokenRules } from './status.ts'

/** What the files of this folder work with. */
export interface TokenParts {
  settings: TokenSettings
  runtime: Runtime
  owners: Owners
  rows: StorePart<TokenStore>
  families: StorePart<FamilyStore>
  notes: Notes
  lastUsed: LastUsedWriter
  rules: TokenRules
}

export async function findRow({ rows }: TokenParts, id: string): Promise<TokenRecord | undefined> {
  return (await rows.call((store) => store.findByIds([id])))[0]
}

/** The record as the app sees it: with its effective expiry, and with a use that is not written yet. */
export function current({ lastUsed, rules, owners }: TokenParts, record: TokenRecord): TokenRecord {
  const lastUsedAt = lastUsed.lastUsed(record.id, record.lastUsedAt)
  const updatedAt = lastUsedAt === record.lastUsedAt ? record.updatedAt : lastUsedAt
  const ownerType = owners.stored(record.ownerType)?.type ?? record.ownerType
  return { ...record, ownerType, lastUsedAt, updatedAt, expiresAt: rules.expiryOf(record) }
}
