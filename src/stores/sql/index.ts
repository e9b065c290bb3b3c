export type { Database } from './drivers.ts'
export { type SqlStoreOptions, sqlStore } from './store.ts'
export { type SqlUsersOptions, sqlUsers } from './users.ts'
