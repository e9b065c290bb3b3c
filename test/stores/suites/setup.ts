import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { onTestFinished } from 'vitest'
import { createApp } from '../../support/app.ts'

const TABLES = [
  'personal_access_tokens',
  'sanctum_families',
  'sanctum_sessions',
  'sanctum_throttles',
  'sanctum_notes',
  'sanctum_tickets',
]

/** An app that leaves no write pending when its test ends. */
export function openApp(options) {
  const app = createApp(options)
  onTestFinished(() => app.sanctum.close())
  return { ...app, works: async (token) => (await app.sanctum.verifyToken(token.plainTextToken ?? token)) !== null }
}

/** An app whose users are in the database too. */
export function openSqlApp(db, { store = {}, users = {}, ...options } = {}) {
  return openApp({ store: sqlStore(db, store), users: sqlUsers(db, users), ...options })
}

/** Deleting rows is much quicker than creating tables. */
export async function emptySqlStore(database, db = database.db) {
  const store = sqlStore(db)
  await store.migrate()
  for (const table of TABLES) await database.query(`delete from ${table}`)
  return store
}

export const times = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)))

export const idsOf = (listed) => listed.map(({ id }) => id)
