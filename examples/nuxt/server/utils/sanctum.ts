import Database from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sanctumH3 } from 'sanctum-ts/h3'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'

const db = new Database(process.env.DB_DATABASE || 'app.sqlite')

export const sanctum = createSanctum({
  store: sqlStore(db),
  users: sqlUsers<{ id: number; name: string; email: string }>(db),
  abilities: ['view-orders'],
  routes: {
    login: { path: '/api/login', logoutPath: '/api/logout' },
    mobileToken: true, // POST /api/sanctum/token gives a token for a password.
  },
})

export const guard = sanctumH3(sanctum)
