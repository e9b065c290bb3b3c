import { createSanctum } from 'sanctum-ts'
import { sanctumNext } from 'sanctum-ts/next'
import { drizzleUsers, sqlStore } from 'sanctum-ts/sql'
import { db, users } from './database'

export const sanctum = createSanctum({
  store: sqlStore(db),
  users: drizzleUsers(db, users),
  abilities: ['view-orders'],
  routes: { mobileToken: true }, // POST /api/sanctum/token gives a token for a password.
})

export const guard = sanctumNext(sanctum)
