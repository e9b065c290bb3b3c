// The route alone: no check and no database. It answers with what our handler is given.
import { frameworks } from '../frameworks.mjs'
import { CREATED, emailOf } from '../users.mjs'

export async function serve() {
  const at = new Date(`${CREATED}Z`)
  const user = { id: 1, name: 'User 1', email: emailOf(1), email_verified_at: at, created_at: at, updated_at: at }
  return { listener: await frameworks.hono((app) => app.get('/api/user', (c) => c.json(user))) }
}
