import { createServer } from 'node:http'
import Router from '@koa/router'
import Koa from 'koa'
import { SanctumError } from 'sanctum-ts'
import { sanctumNode } from 'sanctum-ts/node'
import { sanctum } from './sanctum.js'

export const guard = sanctumNode(sanctum)

const authenticated: Koa.Middleware = async (ctx, next) => {
  ctx.state.auth = null
  await guard.auth((_req, _res, auth) => Object.assign(ctx.state, { auth }))(ctx.req, ctx.res)
  if (ctx.state.auth) await next()
}

// Koa catches what a call such as guard.login(ctx, user) throws. Put this after your error handler.
const refusals: Koa.Middleware = (ctx, next) =>
  next().catch((error) => {
    if (!(error instanceof SanctumError)) throw error
    return guard.middleware(() => Promise.reject(error))(ctx.req, ctx.res)
  })

export const router = new Router()
router.all('/api/me', authenticated, (ctx) => {
  ctx.body = { name: ctx.state.auth.user.name }
})

const app = new Koa().use(refusals).use(router.routes())
export const server = createServer(guard.middleware(app.callback()))
