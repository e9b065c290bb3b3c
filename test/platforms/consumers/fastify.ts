import fastify from 'fastify'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { exactly, sanctum, type User } from './sanctum.js'

export const guard = sanctumFastify(sanctum)
export const auth = guard.auth()

fastify()
  .register(guard.plugin(), { prefix: '/v1' })
  .get('/', { onRequest: [auth, guard.abilities('check-status')] }, (request) => {
    // The request's type is global, so it has every kind of owner.
    if (request.auth.ownerType === 'device') return
    exactly<User>()(request.auth.user)
    // @ts-expect-error not an ability
    request.auth.tokenCan('chek-status')
    return request.auth.user
  })
