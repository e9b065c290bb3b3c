import { type Database, sqlUsers } from 'sanctum-ts/sql'
import { currentTenant } from './tenant.ts'

export function usersOfTenant(db: Database) {
  return sqlUsers(db, { isActive: (user) => user.tenant === currentTenant() })
}
