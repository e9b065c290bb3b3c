import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { sanctumHono } from 'sanctum-ts/hono'
import { can, changePassword, NOT_FOUND, OK, ORDERS } from './answers.ts'

export default function honoApp(backend) {
  const { sanctum, owners } = backend
  const guard = sanctumHono(sanctum)
  const auth = guard.auth({ owners })
  const app = new Hono()
    .use(guard.middleware())
    .get('/user', guard.auth({ owners, web: true }), (c) => c.json(c.var.auth.user))
    .get('/api/orders/all', auth, guard.abilities(...ORDERS), (c) => c.json(OK))
    .get('/api/orders/any', auth, guard.ability(...ORDERS), (c) => c.json(OK))
    .post('/api/orders', auth, (c) => c.json(OK))
    .get('/api/can/:ability', auth, (c) => c.json(can(c.var.auth, c.req.param('ability'))))
    .put('/api/user/password', guard.auth(), async (c) => {
      await changePassword(backend, c.var.auth, (await c.req.json()).password, (user) => guard.login(c, user))
      return c.body(null, 204)
    })
    .notFound((c) => c.json(NOT_FOUND, 404))
  return getRequestListener(app.fetch)
}
