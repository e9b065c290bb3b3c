// The instance behind every recipe. Alice's password is "password".
import { createSanctum, memoryStore } from 'sanctum-ts'

const password = '$2y$04$eEVMSaWfYzlCLWRvD1HojO6D7YHt04MYh2OA.uD.xy4Km/y/t2qsO'
const alice = { id: 1, name: 'Alice', email: 'alice@example.test', password }

export const sanctum = createSanctum({
  store: memoryStore(),
  users: {
    find: (id) => (id === '1' ? alice : null),
    findByEmail: (email) => (email === alice.email ? alice : null),
  },
  stateful: ['localhost:3000'],
  passwords: { cost: 4 },
  routes: { login: true, mobileToken: true, sessions: true },
})
