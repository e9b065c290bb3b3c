// The route alone, with no check. It answers with what our handler is given. With a database it first makes one query.
import { frameworks } from '../frameworks.mjs'
import { CREATED, emailOf } from '../users.mjs'

export async function serve(db) {
  const at = new Date(`${CREATED}Z`)
  const user = { id: 1, name: 'User 1', email: emailOf(1), email_verified_at: at, created_at: at, updated_at: at }
  const answer = (c) => c.json(user)
  const handler = db ? (c) => db.exec('select 1').then(() => answer(c)) : answer
  return { listener: await frameworks.hono((app) => app.get('/api/user', handler)) }
}
