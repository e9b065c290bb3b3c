// The users of every server, in the table of a new Laravel app.
import { hash } from 'node:crypto'
import { hashSync } from '@node-rs/bcrypt'
import { fill } from './database.mjs'

export const USERS = 10_000
export const PASSWORD = 'correct horse battery staple'
export const CREATED = '2025-01-01 00:00:00'
export const SELECT_USER = 'select id, name, email, email_verified_at, created_at, updated_at from users where id = ?'
export const UNAUTHENTICATED = { message: 'Unauthenticated.' }

export const sha256 = (text) => hash('sha256', text)
export const emailOf = (id) => `user${id}@example.com`
/** Derived from the id, so that a million secrets need not be kept. */
export const secretOf = (id, length) => sha256(`secret ${id}`).slice(0, length)
/** What a seed gives back: for each user in order, the headers of a request. */
export const eachUser = (headersOf, count = USERS) => Array.from({ length: count }, (_, at) => headersOf(at + 1))
export const fromBrowser = (cookie) => ({ cookie, 'sec-fetch-site': 'same-origin' })

export async function seedUsers(db, count = USERS) {
  const { id, time } = db.types
  await db.exec(`create table users (
    id ${id}, name varchar(255) not null, email varchar(255) not null unique, email_verified_at ${time},
    password varchar(255) not null, remember_token varchar(100), created_at ${time}, updated_at ${time})`)
  const password = hashSync(PASSWORD, 12)
  await fill(db, 'users', count, (id) => ({
    name: `User ${id}`,
    email: emailOf(id),
    email_verified_at: CREATED,
    password,
    remember_token: secretOf(-id, 60),
    created_at: CREATED,
    updated_at: CREATED,
  }))
}
