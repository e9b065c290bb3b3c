import { guard } from '@/sanctum.config'

export const GET = guard.auth({ abilities: ['view-orders'] }, (_request, auth) =>
  Response.json({ customer: auth.user.name, orders: [] }),
)
