import express from 'express'
import { sanctumExpress } from 'sanctum-ts/express'
import { exactly, sanctum, type User } from './sanctum.js'

export const guard = sanctumExpress(sanctum)
export const auth = guard.auth()

express()
  .use(guard.middleware())
  .get('/:id', auth, guard.abilities('check-status'), async (req, res) => {
    // The request's type is global, so it has every kind of owner.
    if (req.auth.ownerType === 'device') return
    exactly<User>()(req.auth.user)
    exactly<string>()(req.params.id)
    // @ts-expect-error not an ability
    req.auth.tokenCan('chek-status')
    await guard.login(req, req.auth.user)
    res.json(req.auth.user)
  })
  .use(guard.errorHandler())
