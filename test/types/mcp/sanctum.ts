import { createSanctum, memoryStore } from 'sanctum-ts'

const sanctum = createSanctum({ store: memoryStore(), users: { find: (id) => ({ id, name: 'Alice' }) } })
export type AppSanctum = typeof sanctum

declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
    declareRequestAuth: false
  }
}
