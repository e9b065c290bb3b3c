export { actingAs } from './acting-as.ts'
