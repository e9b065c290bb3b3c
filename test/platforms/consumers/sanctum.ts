// Each consumer exports what it makes, so that `declaration` has to name every inferred type.
import { createSanctum } from 'sanctum-ts'
import { type Database, sqlStore, sqlUsers } from 'sanctum-ts/sql'

export type User = { id: number; name: string }

declare const db: Database

export const store = sqlStore<{ team_id: number }>(db)
export const users = sqlUsers<User>(db)
export const sanctum = createSanctum({
  store,
  users,
  owners: { device: sqlUsers(db, { table: 'devices' }) },
  abilities: ['check-status', 'place-orders'],
})

declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
  }
}

/** Compiles only if the two are the same type, so `any` does not pass. */
export declare function exactly<Expected>(): <Actual>(
  actual: Actual,
  ...mismatch: (<T>() => T extends Actual ? 1 : 2) extends <T>() => T extends Expected ? 1 : 2 ? [] : [never]
) => void
