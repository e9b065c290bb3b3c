// The instance of each app here. Alice's password is "password".
import { createSanctum, memoryStore } from 'sanctum-ts'

const password = '$2y$04$eEVMSaWfYzlCLWRvD1HojO6D7YHt04MYh2OA.uD.xy4Km/y/t2qsO'
const alice = { id: 1, name: 'Alice', email: 'alice@example.test', password }

// A framework may load this file once for each route.
globalThis.store ??= memoryStore()

export const sanctum = createSanctum({
  store: globalThis.store,
  users: { find: () => alice, findByEmail: () => alice },
  stateful: ['localhost:3000'],
  passwords: { cost: 4 },
  routes: { login: true, mobileToken: true },
})
