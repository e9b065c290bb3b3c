// The app's own side: its users table, and someone to log in as.
import { fileURLToPath } from 'node:url'
import Database from 'libsql'

export interface User {
  id: number
  name: string
  email: string
  password: string
}

export const DEMO = { name: 'Demo User', email: 'demo@example.com', password: 'password' }

export const db = new Database(process.env.DB_DATABASE || fileURLToPath(new URL('account.sqlite', import.meta.url)))

db.exec(`create table if not exists users (
  id integer primary key autoincrement,
  name text not null,
  email text not null unique,
  password text not null
)`)

export function seedDemoUser(passwordHash: string): void {
  db.prepare('insert or ignore into users (name, email, password) values (?, ?, ?)').run(
    DEMO.name,
    DEMO.email,
    passwordHash,
  )
}
