import { drizzle } from 'drizzle-orm/node-postgres'
import { boolean, pgTable, serial, text } from 'drizzle-orm/pg-core'
import { createSanctum } from 'sanctum-ts'
import { drizzleUsers, sqlStore } from 'sanctum-ts/sql'

const users = pgTable('users', { id: serial().primaryKey(), email: text().notNull(), isBlocked: boolean().notNull() })
const db = drizzle(process.env.DATABASE_URL as string)

export const sanctum = createSanctum({
  store: sqlStore(db),
  users: drizzleUsers(db, users, { isActive: (user) => !user.isBlocked }),
})

const auth = await sanctum.verifyToken('')
auth?.user.email satisfies string | undefined
// @ts-expect-error
auth?.user.nickname
// @ts-expect-error
drizzleUsers(db, users, { loginField: 'nickname' })
