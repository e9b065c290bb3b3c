// Ours, from the built package or from a release, with default options unless the case has some.
import { pathToFileURL } from 'node:url'
import { crc32 } from 'node:zlib'
import { endOfTurn } from '../bursts.mjs'
import { fill } from '../database.mjs'
import { frameworks } from '../frameworks.mjs'
import { folderOf } from '../releases.mjs'
import {
  CREATED,
  eachUser,
  fromBrowser,
  LISTINGS,
  secretOf,
  seedManyUsers,
  seedUsers,
  sha256,
  UNAUTHENTICATED,
  USERS,
  userOf,
} from '../users.mjs'

const today = (entry) => import(`../../dist/${entry}.js`)
const released = (release) => (entry) => import(pathToFileURL(`${folderOf(release)}/dist/${entry}.js`))

async function open(build, db, options) {
  const [{ createSanctum }, { sqlStore, sqlUsers }] = await Promise.all([build('index'), build('sql')])
  return createSanctum({ store: sqlStore(db.handle), users: sqlUsers(db.handle), ...options })
}

const mount = {
  async hono(app, sanctum, build) {
    const guard = (await build('hono')).sanctumHono(sanctum)
    app.use(guard.middleware())
    app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
  },
  async express(app, sanctum, build) {
    const guard = (await build('express')).sanctumExpress(sanctum)
    app.use(guard.middleware())
    app.get('/api/user', guard.auth(), (req, res) => res.json(req.auth.user))
  },
  async fastify(app, sanctum, build) {
    const guard = (await build('fastify')).sanctumFastify(sanctum)
    await app.register(guard.plugin())
    app.get('/api/user', { onRequest: guard.auth() }, (request) => request.auth.user)
  },
}

/** Parts of the Hono server, each by itself. */
const layers = {
  verifyToken(app, sanctum) {
    app.get('/api/user', async (c) => {
      const auth = await sanctum.verifyToken(c.req.header('authorization')?.slice('Bearer '.length) ?? '')
      return auth ? c.json(auth.user) : c.json(UNAUTHENTICATED, 401)
    })
  },
  async auth(app, sanctum, build) {
    const guard = (await build('hono')).sanctumHono(sanctum)
    app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
  },
  async middleware(app, sanctum, build) {
    const user = userOf(1)
    app.use((await build('hono')).sanctumHono(sanctum).middleware())
    app.get('/api/user', (c) => endOfTurn().then(() => c.json(user)))
  },
}

export async function serve(db, { framework = 'hono', options, release, layer }) {
  const build = release ? released(release) : today
  const define = layer ? layers[layer] : mount[framework]
  const sanctum = await open(build, db, options)
  return {
    listener: await frameworks[framework]((app) => define(app, sanctum, build)),
    flush: () => sanctum.close(),
  }
}

const migrate = async (db) => (await today('sql')).sqlStore(db.handle).migrate()

function tokenSecretOf(id) {
  const entropy = secretOf(id, 40)
  return entropy + crc32(entropy).toString(16).padStart(8, '0')
}

/** Each user's last token is the one in rotation. */
async function seedTokens(db, users, tokensEach) {
  await seedUsers(db, users)
  await migrate(db)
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

/** Real logins, so that the rows and the cookies are whatever the package makes. Gives the headers of a request. */
async function createLogin(db) {
  await migrate(db)
  const [{ Hono }, { sanctumHono }] = await Promise.all([import('hono'), today('hono')])
  const users = (await today('sql')).sqlUsers(db.handle)
  const guard = sanctumHono(await open(today, db))
  const app = new Hono().use(guard.middleware()).get('/:id', async (c) => {
    await guard.login(c, await users.find(c.req.param('id')))
    return c.body(null, 204)
  })
  return async (id) => {
    const { headers } = await app.request(`/${id}`, { headers: { 'sec-fetch-site': 'same-origin' } })
    const cookies = headers.getSetCookie().map((line) => line.split(';')[0])
    return fromBrowser(cookies.join('; '))
  }
}

const SLICE = 100

/** Each is a real login, so a short run asks for fewer. */
async function seedSessions(db, { sessions = USERS }) {
  await seedUsers(db)
  const logIn = await createLogin(db)
  const credentials = []
  for (let done = 0; done < sessions; done += SLICE) {
    credentials.push(...(await Promise.all(eachUser((at) => logIn(done + at), SLICE))))
  }
  return credentials
}

/** Each user has a session. The real ones are spread evenly among them, and the others are copies under other keys. */
async function seedCrowd(db, size) {
  await seedManyUsers(db, size)
  const logIn = await createLogin(db)
  const stride = size / USERS
  const copied =
    'owner_type, password_tie, remember, address, user_agent, created_at, last_used_at, keep_for, expires_at'
  const credentials = []
  for (let done = 0; done < USERS; done += SLICE) {
    credentials.push(...(await Promise.all(eachUser((at) => logIn((done + at) * stride), SLICE))))
    await db.exec(`insert into sanctum_sessions (id, owner_id, ${copied})
      select encode(sha256(n::text::bytea), 'hex'), n, ${copied}
      from (select * from sanctum_sessions limit 1) as model,
        generate_series(${done * stride + 1}, ${(done + SLICE) * stride}) as n
      where n % ${stride} <> 0`)
  }
  for (const [owner, length] of LISTINGS.entries()) {
    for (let count = 1; count < length; count++) await logIn((owner + 1) * stride)
  }
  return credentials
}

export const seeds = {
  tokens: (db) => seedTokens(db, USERS, 1),
  million: (db) => seedTokens(db, 100_000, 10),
  sessions: seedSessions,
  crowd100000: (db) => seedCrowd(db, 100_000),
  crowd1000000: (db) => seedCrowd(db, 1_000_000),
}
