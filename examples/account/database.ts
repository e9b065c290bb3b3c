// The app's own side: its tables, and someone to log in as.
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
);
create table if not exists authenticators (
  user_id integer primary key references users (id) on delete cascade,
  secret text not null,
  is_on integer not null default 0
);
create table if not exists recovery_codes (
  user_id integer not null references authenticators (user_id) on delete cascade,
  hash text not null,
  primary key (user_id, hash)
);
pragma foreign_keys = on`)

export const findUser = (email: string): User | undefined =>
  db.prepare('select * from users where email = ?').get(email) as User | undefined

/** Leaves a user who has this address as they are. A new one has no password, so no one can log in as them yet. */
export function addUser(email: string): void {
  db.prepare("insert or ignore into users (name, email, password) values (?, ?, '')").run(email.split('@')[0], email)
}

export function seedDemoUser(passwordHash: string): void {
  db.prepare('insert or ignore into users (name, email, password) values (?, ?, ?)').run(
    DEMO.name,
    DEMO.email,
    passwordHash,
  )
}
