import Fastify from 'fastify'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { can, changePassword, NOT_FOUND, OK, ORDERS } from './answers.ts'

export default async function fastifyApp(backend) {
  const { sanctum, owners } = backend
  const guard = sanctumFastify(sanctum)
  const auth = guard.auth({ owners })
  const app = Fastify()
  await app.register(guard.plugin())
  await app
    .get('/user', { onRequest: guard.auth({ owners, web: true }) }, (request) => request.auth.user)
    .get('/api/orders/all', { onRequest: [auth, guard.abilities(...ORDERS)] }, () => OK)
    .get('/api/orders/any', { onRequest: [auth, guard.ability(...ORDERS)] }, () => OK)
    .post('/api/orders', { onRequest: auth }, () => OK)
    .get('/api/can/:ability', { preHandler: auth }, (request) => can(request.auth, request.params.ability))
    .put('/api/user/password', { onRequest: guard.auth() }, async (request, reply) => {
      await changePassword(backend, request.auth, request.body.password, (user) => guard.login(request, user))
      return reply.code(204).send()
    })
    .setNotFoundHandler((_, reply) => reply.code(404).send(NOT_FOUND))
    .ready()
  return app.routing
}
