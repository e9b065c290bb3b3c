import type { TokenRecord } from '../contracts/store.ts'
import type { Families, TokenRows } from '../data/data.ts'
import type { Notes } from '../data/notes.ts'
import type { Repairs } from '../data/repairs.ts'
import type { Owners } from '../owners/owners.ts'
import type { CredentialEvent } from '../runtime/events.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { TokenSettings } from './options.ts'
import type { TokenRules } from './status.ts'

/** What the files of this folder work with. */
export interface TokenParts {
  settings: TokenSettings
  runtime: Runtime
  owners: Owners
  rows: TokenRows
  families: Families
  notes: Notes
  repairs: Repairs
  rules: TokenRules
}

export async function findRow({ rows }: TokenParts, id: string): Promise<TokenRecord | undefined> {
  return (await rows.findByIds([id]))[0]
}

/** For the audit trail, once a client has shown the token's secret. */
export const aboutToken = ({ owners }: TokenParts, record: TokenRecord): CredentialEvent => ({
  ...owners.ownerOf(record),
  credentialType: 'token',
  id: record.id,
})

/** The record as the app sees it: with its effective expiry, and with a use that is not written yet. */
export function current({ rows, rules, owners }: TokenParts, record: TokenRecord): TokenRecord {
  const lastUsedAt = rows.lastUsed.lastUsed(record.id, record.lastUsedAt)
  const updatedAt = lastUsedAt === record.lastUsedAt ? record.updatedAt : lastUsedAt
  const ownerType = owners.stored(record.ownerType)?.type ?? record.ownerType
  return { ...record, ownerType, lastUsedAt, updatedAt, expiresAt: rules.expiryOf(record) }
}
