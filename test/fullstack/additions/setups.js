// Stands in for createSanctum in an example's config, so that one build serves every set-up. Without SETUP, the options
// stay the example's own.
import { appendFileSync } from 'node:fs'
import { createSanctum as create } from 'sanctum-ts'
import { laravelSession } from 'sanctum-ts/laravel'
import { currentHost } from './current-host.js'

export const log = (name, line) => appendFileSync(`${process.env.DATA}/${name}`, `${line}\n`)

const through = (users, pass) => ({
  find: async (id) => pass(await users.find(id)),
  findByEmail: async (...email) => pass(await users.findByEmail(...email)),
})

const SETUPS = {
  counted: ({ users }) => ({
    users: through(users, (user) => {
      log('look-ups', user?.id)
      return user
    }),
  }),
  proxy: () => ({ trustProxy: 1 }),
  tenants: ({ users }) => ({
    trustProxy: 1,
    users: through(users, async (user) =>
      user?.email.endsWith(`@${(await currentHost()).split(':')[0]}`) ? user : null,
    ),
  }),
  laravel: () => ({
    trustProxy: 1,
    guards: [
      laravelSession({
        key: `base64:${Buffer.alloc(32, 7).toString('base64')}`,
        cookieName: 'laravel_session',
        sessions: { folder: `${process.env.DATA}/sessions` },
        login: true,
      }),
    ],
  }),
}

/** @type {typeof create} */
export const createSanctum = (options) => {
  const sanctum = create({ ...options, ...SETUPS[process.env.SETUP]?.(options) })
  sanctum.on('login', ({ address }) => log('logins', address))
  return sanctum
}
