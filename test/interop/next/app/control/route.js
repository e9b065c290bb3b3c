// How the test reaches into this process: it seeds the user, sets the clock and reads the state.
import { database, sanctum } from '../../sanctum.js'

export async function POST(request) {
  const { user, hash, now } = await request.json()
  if (user) database.users = [{ ...user, password: hash ?? (await sanctum.hashPassword(user.password)) }]
  if (now) database.now = now

  const [owner] = database.users
  const tokens = (await sanctum.tokens(owner).list()).filter(({ expiresAt }) => expiresAt > database.now)
  const logins = tokens.length + (await sanctum.sessions(owner).list()).length
  return Response.json({ notes: database.notes, refusals: database.refusals, logins, hash: owner.password })
}
