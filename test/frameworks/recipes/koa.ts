import { createServer } from 'node:http'
import Router from '@koa/router'
import Koa from 'koa'
import { sanctumNode } from 'sanctum-ts/node'
import { sanctum } from './sanctum.js'

const guard = sanctumNode(sanctum)

const authenticated: Koa.Middleware = async (ctx, next) => {
  const { auth, refusal } = await guard.check(ctx.req)
  ctx.state.auth = auth
  if (auth) return next()
  ctx.status = refusal.status
  ctx.body = refusal
}

const router = new Router()
router.all('/api/me', authenticated, (ctx) => {
  ctx.body = { name: ctx.state.auth.user.name }
})

const app = new Koa().use(router.routes())
export const server = createServer(guard.middleware(app.callback()))
