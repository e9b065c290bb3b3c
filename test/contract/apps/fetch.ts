import { getRequestListener } from '@hono/node-server'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { can, changePassword, NOT_FOUND, OK, ORDERS } from './answers.ts'

export default function fetchApp(backend) {
  const { sanctum, owners } = backend
  const guard = sanctumFetch(sanctum)
  const ok = () => Response.json(OK)
  const routes = {
    'GET /user': guard.auth({ owners, web: true }, (_, auth) => Response.json(auth.user)),
    'GET /api/orders/all': guard.auth({ owners, abilities: ORDERS }, ok),
    'GET /api/orders/any': guard.auth({ owners, ability: ORDERS }, ok),
    'POST /api/orders': guard.auth({ owners }, ok),
    'GET /api/can': guard.auth({ owners }, ({ url }, auth) =>
      Response.json(can(auth, decodeURIComponent(url.split('/').at(-1)))),
    ),
    'PUT /api/user/password': guard.auth(async (request, auth) => {
      await changePassword(backend, auth, (await request.json()).password, (user) => guard.login(request, user))
      return new Response(null, { status: 204 })
    }),
  }
  const handler = guard.middleware((request) => {
    const path = new URL(request.url).pathname.replace(/(?<=^\/api\/can)\/.*/, '')
    return (
      routes[`${request.method.replace('HEAD', 'GET')} ${path}`]?.(request) ?? Response.json(NOT_FOUND, { status: 404 })
    )
  })
  // Only a bridge from node:http to Request and Response.
  return getRequestListener(handler, { overrideGlobalObjects: false })
}
