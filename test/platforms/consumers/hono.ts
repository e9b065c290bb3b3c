import { Hono } from 'hono'
import { sanctumHono } from 'sanctum-ts/hono'
import { exactly, sanctum, type User } from './sanctum.js'

export const guard = sanctumHono(sanctum)
export const auth = guard.auth()
export const app = new Hono().use(guard.middleware()).get('/', auth, guard.abilities('check-status'), (c) => {
  exactly<User>()(c.var.auth.user)
  // @ts-expect-error not an ability
  c.var.auth.tokenCan('chek-status')
  return c.json(c.var.auth.user)
})
