import { database, guard } from '../../../sanctum.js'

export const GET = guard.auth(() => Response.json(database.notes.map(({ text }) => text)))

export const POST = guard.auth(async (request, auth) => {
  const { text } = await request.json()
  database.notes.push({ text, by: auth.user.name, via: auth.credential.type })
  return Response.json({ text }, { status: 201 })
})
