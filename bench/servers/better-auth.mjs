// Better Auth on Hono. Its cookie cache stays off: with it, a revoked session lives on.
import { apiKey, defaultKeyHasher } from '@better-auth/api-key'
import { betterAuth } from 'better-auth'
import { makeSignature } from 'better-auth/crypto'
import { getMigrations } from 'better-auth/db/migration'
import { fill } from '../database.mjs'
import { frameworks } from '../frameworks.mjs'
import { eachUser, emailOf, fromBrowser, secretOf, sha256, UNAUTHENTICATED, USERS } from '../users.mjs'

const SECRET = sha256('for the benchmark alone')

const optionsFor = (db, withKeys) => ({
  database: db.handle,
  secret: SECRET,
  baseURL: 'http://127.0.0.1',
  telemetry: { enabled: false },
  logger: { disabled: true },
  rateLimit: { enabled: false },
  session: { disableSessionRefresh: true },
  advanced: { database: { joins: true } },
  plugins: withKeys ? [apiKey({ rateLimit: { enabled: false }, deferUpdates: true })] : [],
})

export async function serve(db, { seed }) {
  const withKeys = seed === 'keys'
  const { api } = betterAuth(optionsFor(db, withKeys))
  // verifyApiKey gives no user, so one prepared read follows it.
  const findUser = db.reader('select * from "user" where id = ?')

  async function byKey(c) {
    const key = c.req.header('x-api-key')
    const result = key && (await api.verifyApiKey({ body: { key } }))
    return result?.valid ? findUser(result.key.referenceId) : undefined
  }
  const bySession = async (c) => (await api.getSession({ headers: c.req.raw.headers }))?.user

  const listener = await frameworks.hono((app) =>
    app.get('/api/user', async (c) => {
      const user = await (withKeys ? byKey(c) : bySession(c))
      return user ? c.json(user) : c.json(UNAUTHENTICATED, 401)
    }),
  )
  return { listener }
}

const now = new Date().toISOString()
const rowOf = (id) => ({ id: secretOf(-id, 32), createdAt: now, updatedAt: now })

async function seedUsers(db, withKeys) {
  await (await getMigrations(optionsFor(db, withKeys))).runMigrations()
  await fill(db, 'user', USERS, (id) => ({ ...rowOf(id), name: `User ${id}`, email: emailOf(id), emailVerified: 1 }))
}

export const seeds = {
  async keys(db) {
    await seedUsers(db, true)
    const hashes = await Promise.all(eachUser((id) => defaultKeyHasher(secretOf(id, 64))))
    await fill(db, 'apikey', USERS, (id) => ({
      ...rowOf(id),
      configId: 'default',
      referenceId: rowOf(id).id,
      key: hashes[id - 1],
      enabled: 1,
      rateLimitEnabled: 0,
      requestCount: 0,
    }))
    return eachUser((id) => ({ 'x-api-key': secretOf(id, 64) }))
  },
  async sessions(db) {
    await seedUsers(db, false)
    const expiresAt = new Date(Date.now() + 7 * 86_400_000).toISOString()
    await fill(db, 'session', USERS, (id) => ({
      ...rowOf(id),
      userId: rowOf(id).id,
      token: secretOf(id, 32),
      expiresAt,
    }))
    const sign = async (token) => encodeURIComponent(`${token}.${await makeSignature(token, SECRET)}`)
    return Promise.all(eachUser(async (id) => fromBrowser(`better-auth.session_token=${await sign(secretOf(id, 32))}`)))
  },
}
