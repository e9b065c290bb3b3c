import Database from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { sanctumSvelteKit } from 'sanctum-ts/sveltekit'

const db = new Database(process.env.DB_DATABASE || 'app.sqlite')

export const sanctum = createSanctum({
  store: sqlStore(db),
  users: sqlUsers<{ id: number; name: string; email: string }>(db),
  abilities: ['view-orders'],
  routes: { mobileToken: true }, // POST /api/sanctum/token gives a token for a password.
})

export const guard = sanctumSvelteKit(sanctum)

// Gives `locals.auth` your types.
declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
  }
}
