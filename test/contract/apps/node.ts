import { json } from 'node:stream/consumers'
import { sanctumNode } from 'sanctum-ts/node'
import { can, changePassword, NOT_FOUND, OK, ORDERS } from './answers.ts'

const reply = (res, body, status = 200) =>
  res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))

export default function nodeApp(backend) {
  const { sanctum, owners } = backend
  const guard = sanctumNode(sanctum)
  const ok = (_, res) => reply(res, OK)
  const routes = {
    'GET /user': guard.auth({ owners, web: true }, (_, res, auth) => reply(res, auth.user)),
    'GET /api/orders/all': guard.auth({ owners, abilities: ORDERS }, ok),
    'GET /api/orders/any': guard.auth({ owners, ability: ORDERS }, ok),
    'POST /api/orders': guard.auth({ owners }, ok),
    'GET /api/can': guard.auth({ owners }, (req, res, auth) =>
      reply(res, can(auth, decodeURIComponent(req.url.split('/')[3]))),
    ),
    'PUT /api/user/password': guard.auth(async (req, res, auth) => {
      await changePassword(backend, auth, (await json(req)).password, (user) => guard.login(req, user))
      res.writeHead(204).end()
    }),
  }
  return guard.middleware((req, res) => {
    const route = routes[`${req.method.replace('HEAD', 'GET')} ${req.url.replace(/\?.*|(?<=^\/api\/can)\/.*/, '')}`]
    return route ? route(req, res) : reply(res, NOT_FOUND, 404)
  })
}
