import { guard } from '#lib/server/sanctum.ts'
import type { RequestHandler } from './$types'

export const GET: RequestHandler = guard.auth({ abilities: ['view-orders'] }, (_event, auth) =>
  Response.json({ customer: auth.user.name, orders: [] }),
)
