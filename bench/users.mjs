// The users of every server, in the table of a new Laravel app.
import assert from 'node:assert/strict'
import { hash } from 'node:crypto'
import { hashSync } from '@node-rs/bcrypt'
import { fill } from './database.mjs'

export const USERS = 10_000
export const PASSWORD = 'correct horse battery staple'
/** For measuring the rest of a login, which the hash would hide at its usual cost. */
export const LOW_COST = 4
/** How many sessions the first owners have in the large databases. */
export const LISTINGS = [30, 300, 3000]
export const CREATED = '2025-01-01 00:00:00'
export const SELECT_USER = 'select id, name, email, email_verified_at, created_at, updated_at from users where id = ?'
export const UNAUTHENTICATED = { message: 'Unauthenticated.' }

export const sha256 = (text) => hash('sha256', text)
export const emailOf = (id) => `user${id}@example.com`
/** The user as our handler is given it. */
export function userOf(id) {
  const at = new Date(`${CREATED}Z`)
  return { id, name: `User ${id}`, email: emailOf(id), email_verified_at: at, created_at: at, updated_at: at }
}
/** Derived from the id, so that a million secrets need not be kept. */
export const secretOf = (id, length) => sha256(`secret ${id}`).slice(0, length)
/** What a seed gives back: for each user in order, the headers of a request. */
export const eachUser = (headersOf, count = USERS) => Array.from({ length: count }, (_, at) => headersOf(at + 1))
export const fromBrowser = (cookie) => ({ cookie, 'sec-fetch-site': 'same-origin' })

export async function logIn(url, id) {
  const response = await fetch(`${url}/login`, {
    method: 'POST',
    headers: { 'sec-fetch-site': 'same-origin' },
    body: new URLSearchParams({ email: emailOf(id), password: PASSWORD }),
  })
  assert.equal(response.status, 204, `A login failed: ${await response.text()}`)
}

/** On PostgreSQL alone, where the database can make a million rows far sooner than we can send them. */
export async function seedManyUsers(db, count) {
  await seedUsers(db, 0)
  await db.exec(`insert into users (name, email, email_verified_at, password, remember_token, created_at, updated_at)
    select 'User ' || n, 'user' || n || '@example.com', '${CREATED}', '${hashSync(PASSWORD, LOW_COST)}',
      left(encode(sha256(n::text::bytea), 'hex'), 60), '${CREATED}', '${CREATED}'
    from generate_series(1, ${count}) as n`)
}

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
