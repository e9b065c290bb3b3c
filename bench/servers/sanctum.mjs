// Ours, from the built package and with default options.
import { crc32 } from 'node:zlib'
import { createSanctum } from '../../dist/index.js'
import { sqlStore, sqlUsers } from '../../dist/sql.js'
import { fill } from '../database.mjs'
import { frameworks } from '../frameworks.mjs'
import { CREATED, eachUser, fromBrowser, secretOf, seedUsers, sha256, USERS } from '../users.mjs'

const open = (db, routes) => createSanctum({ store: sqlStore(db.handle), users: sqlUsers(db.handle), routes })

const mount = {
  async hono(app, sanctum) {
    const guard = (await import('../../dist/hono.js')).sanctumHono(sanctum)
    app.use(guard.middleware())
    app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
  },
  async express(app, sanctum) {
    const guard = (await import('../../dist/express.js')).sanctumExpress(sanctum)
    app.use(guard.middleware())
    app.get('/api/user', guard.auth(), (req, res) => res.json(req.auth.user))
  },
  async fastify(app, sanctum) {
    const guard = (await import('../../dist/fastify.js')).sanctumFastify(sanctum)
    await app.register(guard.plugin())
    app.get('/api/user', { onRequest: guard.auth() }, (request) => request.auth.user)
  },
}

export async function serve(db, { framework = 'hono', routes }) {
  const sanctum = open(db, routes)
  return {
    listener: await frameworks[framework]((app) => mount[framework](app, sanctum)),
    flush: () => sanctum.close(),
  }
}

function tokenSecretOf(id) {
  const entropy = secretOf(id, 40)
  return entropy + crc32(entropy).toString(16).padStart(8, '0')
}

/** Each user's last token is the one in rotation. */
async function seedTokens(db, users, tokensEach) {
  await seedUsers(db, users)
  await sqlStore(db.handle).migrate()
  await fill(db, 'personal_access_tokens', users * tokensEach, (id) => ({
    tokenable_type: 'App\\Models\\User',
    tokenable_id: Math.ceil(id / tokensEach),
    name: 'bench',
    token: sha256(tokenSecretOf(id)),
    abilities: '["*"]',
    created_at: CREATED,
    updated_at: CREATED,
  }))
  return eachUser((id) => ({ authorization: `Bearer ${id * tokensEach}|${tokenSecretOf(id * tokensEach)}` }), users)
}

/** Real logins, so that the rows and both cookies are whatever the package makes. */
async function seedSessions(db) {
  await seedUsers(db)
  await sqlStore(db.handle).migrate()
  const [{ Hono }, { sanctumHono }] = await Promise.all([import('hono'), import('../../dist/hono.js')])
  const users = sqlUsers(db.handle)
  const guard = sanctumHono(open(db))
  const app = new Hono().use(guard.middleware()).get('/:id', async (c) => {
    await guard.login(c, await users.find(c.req.param('id')))
    return c.body(null, 204)
  })
  const credentials = []
  for (let id = 1; id <= USERS; id++) {
    const { headers } = await app.request(`/${id}`, { headers: { 'sec-fetch-site': 'same-origin' } })
    const cookies = headers.getSetCookie().map((line) => line.split(';')[0])
    credentials.push(fromBrowser(cookies.join('; ')))
  }
  return credentials
}

export const seeds = {
  tokens: (db) => seedTokens(db, USERS, 1),
  million: (db) => seedTokens(db, 100_000, 10),
  sessions: seedSessions,
}
