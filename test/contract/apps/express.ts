import express from 'express'
import { sanctumExpress } from 'sanctum-ts/express'
import { can, changePassword, NOT_FOUND, OK, ORDERS } from './answers.ts'

export default function expressApp(backend) {
  const { sanctum, owners } = backend
  const guard = sanctumExpress(sanctum)
  const auth = guard.auth({ owners })
  return express()
    .use(express.json(), guard.middleware())
    .get('/user', guard.auth({ owners, web: true }), (req, res) => res.json(req.auth.user))
    .get('/api/orders/all', auth, guard.abilities(...ORDERS), (_, res) => res.json(OK))
    .get('/api/orders/any', auth, guard.ability(...ORDERS), (_, res) => res.json(OK))
    .post('/api/orders', auth, (_, res) => res.json(OK))
    .get('/api/can/:ability', auth, (req, res) => res.json(can(req.auth, req.params.ability)))
    .put('/api/user/password', guard.auth(), (req, res, next) => {
      changePassword(backend, req.auth, req.body.password, (user) => guard.login(req, user)).then(
        () => res.sendStatus(204),
        next,
      )
    })
    .use((_, res) => res.status(404).json(NOT_FOUND))
    .use(guard.errorHandler())
}
