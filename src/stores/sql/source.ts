// What lies behind a store or a provider that we made, for the command. It is an ordinary member, so a spread keeps it.
import type { Database } from './drivers/index.ts'
import type { TokenTableSettings } from './schema/definition.ts'

export interface TokenSource extends TokenTableSettings {
  database: Database
}

export interface UserSource {
  database: Database
  table: string
  idField: string
  loginColumn: string
}

/** A function, so that code which walks or logs the store does not walk into the app's pool. */
export type WithSource<Source> = { sqlSource?(): Source | undefined }

function sourceOf<Source extends { table: string }>(holder: WithSource<Source>): Source | undefined {
  // A proxy may answer any name, and with anything.
  try {
    const source = holder.sqlSource?.()
    if (source instanceof Promise) source.catch(() => {})
    return typeof source?.table === 'string' ? source : undefined
  } catch {
    return undefined
  }
}

/** Undefined unless the store's tokens are those of a `sqlStore`. */
export const tokenSourceOf = (store: object): TokenSource | undefined => sourceOf<TokenSource>(store)

/** Undefined unless the provider is made from a `sqlUsers`. */
export const userSourceOf = (provider: object): UserSource | undefined => sourceOf<UserSource>(provider)
