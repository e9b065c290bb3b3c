export { actingAs } from './acting-as.ts'
export { type StoreCase, type StoreSuiteOptions, storeSuite } from './store-suite/index.ts'
