import { createSanctum, currentRequestHost } from 'sanctum-ts'
import { sanctumHono } from 'sanctum-ts/hono'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { hasAuthenticator, isRightCode } from './authenticators.ts'
import { db, type User } from './database.ts'

export const abilities = [
  { name: 'check-status', description: 'See whether the shop is open' },
  { name: 'view-orders', description: 'List your orders' },
  { name: 'place-orders', description: 'Order in your name' },
] as const

const store = sqlStore(db)
export const sanctum = createSanctum({
  store,
  users: sqlUsers<User>(db),
  abilities: abilities.map(({ name }) => name),
  stateful: [currentRequestHost()], // This server serves the SPA too.
  secondFactor: { isRequired: hasAuthenticator, verify: isRightCode },
  routes: {
    login: true,
    user: true,
    mobileToken: true,
    // Whoever finds this page open, or steals its cookie, must know the password to change anything.
    confirmPassword: { timeout: '10m' },
    tokens: { update: true, confirmed: '10m' },
    sessions: { confirmed: '10m' },
  },
  debug: process.env.NODE_ENV !== 'production',
})
await store.migrate()

export const guard = sanctumHono(sanctum)
