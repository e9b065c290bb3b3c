import { createSanctum, memoryStore } from 'sanctum-ts'
import { sanctumNext } from 'sanctum-ts/next'

// Next.js gives pages and route handlers each a copy of this module, and of sanctum-ts. Apps share state in this way.
globalThis.database ??= { store: memoryStore(), users: [], notes: [], refusals: [], now: Date.now() }
export const { database } = globalThis

function create() {
  const sanctum = createSanctum({
    store: database.store,
    users: {
      find: (id) => database.users.find((user) => String(user.id) === id),
      findByEmail: (email) => database.users.find((user) => user.email === email),
    },
    routes: { login: true, user: true, mobileToken: true },
    expiration: '2h',
    passwords: { cost: 4 },
    now: () => database.now,
  })
  sanctum.on('refused', ({ reason }) => database.refusals.push(reason))
  return sanctum
}

globalThis.sanctum ??= create()
export const { sanctum } = globalThis
export const guard = sanctumNext(sanctum)
