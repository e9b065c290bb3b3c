export { type MongoDatabase, mongoStore } from './store.ts'
export { type MongoUserSource, type MongoUsersOptions, mongoUsers } from './users.ts'
