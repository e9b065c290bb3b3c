// The least that a hand-written check does: one hash, two prepared reads and no write, on our own tables.
import { timingSafeEqual } from 'node:crypto'
import { frameworks } from '../frameworks.mjs'
import { SELECT_USER, sha256, UNAUTHENTICATED } from '../users.mjs'

export async function serve(db, { framework = 'hono' }) {
  const findToken = db.reader('select tokenable_id, token, expires_at from personal_access_tokens where id = ?')
  const findUser = db.reader(SELECT_USER)

  async function authenticate(header = '') {
    const [, id, secret] = /^Bearer (\d{1,15})\|(.+)$/.exec(header) ?? []
    const row = id && (await findToken(Number(id)))
    if (!row || !timingSafeEqual(Buffer.from(row.token), Buffer.from(sha256(secret)))) return undefined
    if (row.expires_at && new Date(row.expires_at) <= Date.now()) return undefined
    return findUser(row.tokenable_id)
  }

  const handlers = {
    async hono(c) {
      const user = await authenticate(c.req.header('authorization'))
      return user ? c.json(user) : c.json(UNAUTHENTICATED, 401)
    },
    async express(req, res) {
      const user = await authenticate(req.headers.authorization)
      res.status(user ? 200 : 401).json(user ?? UNAUTHENTICATED)
    },
    async fastify(request, reply) {
      const user = await authenticate(request.headers.authorization)
      if (!user) reply.code(401)
      return user ?? UNAUTHENTICATED
    },
  }
  return { listener: await frameworks[framework]((app) => void app.get('/api/user', handlers[framework])) }
}
