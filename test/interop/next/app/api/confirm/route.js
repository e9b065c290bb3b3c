import { guard } from '../../../sanctum.js'

export const POST = guard.middleware(async (request) => {
  const { email, password } = await request.json()
  return Response.json({ confirmed: Boolean(await guard.attempt(request, email, password)) })
})
