// What lies behind a store or a provider that we made. It is kept in the traits of their functions.
import { traitsOf } from '../sharing.ts'
import type { Database } from './drivers/index.ts'
import type { OwnerTable } from './join.ts'
import type { TokenTableSettings } from './schema/definition.ts'
import type { Shaped } from './table.ts'

export interface TokenSource extends TokenTableSettings {
  database: Database
}

export interface UserSource {
  database: Database
  table: string
  idField: string
  loginColumn: string
  /** The calling tenant's table. Ask for it before a method first waits. */
  current(): Shaped<OwnerTable>
}

/** Undefined unless the store's tokens are those of a `sqlStore`. */
export function tokenSourceOf(store: { tokens: { findByIds: unknown } }): TokenSource | undefined {
  return traitsOf(store.tokens.findByIds)?.table as TokenSource | undefined
}

/** Undefined unless the provider's `findMany` is that of a `sqlUsers`. */
export function userSourceOf(provider: { findMany?: unknown }): UserSource | undefined {
  return traitsOf(provider.findMany)?.table as UserSource | undefined
}
