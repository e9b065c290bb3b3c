// The same small app on both adapters that take a Request. Each function gives a fetch handler.
import { Hono } from 'hono'
import { createSanctum } from 'sanctum-ts'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumHono } from 'sanctum-ts/hono'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'

export const sanctumOver = (db, options) =>
  createSanctum({
    store: sqlStore(db),
    users: sqlUsers(db),
    stateful: ['localhost:3000'],
    routes: { login: true, mobileToken: true },
    passwords: { cost: 4, throttle: { limit: 2, window: '1h' } },
    ...options,
  })

export const adapters = {
  hono(sanctum) {
    const guard = sanctumHono(sanctum)
    return new Hono().use(guard.middleware()).get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user)).fetch
  },
  fetch(sanctum) {
    const guard = sanctumFetch(sanctum)
    return guard.middleware(guard.auth((_, auth) => Response.json(auth.user)))
  },
}
