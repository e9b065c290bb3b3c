export type { SqlChanges, SqlDriver } from './drivers/custom.ts'
export type { Database } from './drivers/index.ts'
export { type SqlStoreOptions, sqlStore } from './store.ts'
export { type SqlUsersOptions, sqlUsers } from './tables/users.ts'
