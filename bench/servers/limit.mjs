// The limit of speed for a check with no cache: one joined, batched read, a SHA-256 and a comparison.
// It has no rules: no expiry, owner type, abilities, last use, deadline, origin or CSRF. It is for PostgreSQL alone.
import { timingSafeEqual } from 'node:crypto'
import { frameworks } from '../frameworks.mjs'
import { sha256, UNAUTHENTICATED } from '../users.mjs'

// Times come as numbers, which are cheaper to read than their text. PostgreSQL would plan a prepared `any` afresh for
// each short list, so the subquery hides the length from it.
const READ = `select t.id, t.token, u.id, u.name, u.email,
    date_part('epoch', u.email_verified_at), date_part('epoch', u.created_at), date_part('epoch', u.updated_at)
  from personal_access_tokens t join users u on u.id = t.tokenable_id
  where t.id = any((select $1::bigint[])::bigint[])`

const dateOf = (seconds) => (seconds === null ? null : new Date(seconds * 1000))

const userOf = (row) => ({
  id: Number(row[2]),
  name: row[3],
  email: row[4],
  email_verified_at: dateOf(row[5]),
  created_at: dateOf(row[6]),
  updated_at: dateOf(row[7]),
})

export async function serve({ handle: pool }) {
  let ids = []
  let batch

  async function send() {
    const values = [`{${ids.join()}}`]
    ids = []
    batch = undefined
    const { rows } = await pool.query({ name: 'limit', text: READ, values, rowMode: 'array' })
    const byId = new Map()
    for (const row of rows) byId.set(row[0], row)
    return byId
  }

  /** The requests of one turn of the event loop share one read, and one promise. */
  function readWithOthers(id) {
    ids.push(id)
    batch ??= new Promise((resolve) => setImmediate(() => resolve(send())))
    return batch
  }

  async function handler(c) {
    const match = /^Bearer (\d{1,15})\|(.+)$/.exec(c.req.header('authorization') ?? '')
    const row = match && (await readWithOthers(match[1])).get(match[1])
    const isRight = row && timingSafeEqual(Buffer.from(row[1]), Buffer.from(sha256(match[2])))
    return isRight ? c.json(userOf(row)) : c.json(UNAUTHENTICATED, 401)
  }
  return { listener: await frameworks.hono((app) => app.get('/api/user', handler)) }
}
