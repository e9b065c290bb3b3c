// For each framework that is a server of its own, the least code that protects a route. Each is given the line that
// imports the instance. None uses top-level await, which CommonJS lacks.
export const SERVERS = {
  hono: (importLine: string) => `import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { sanctumHono } from 'sanctum-ts/hono'
${importLine}

const guard = sanctumHono(sanctum)
const app = new Hono()
app.use(guard.middleware())
app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
serve({ fetch: app.fetch, hostname: 'localhost', port: 3000 })`,

  express: (importLine: string) => `import express from 'express'
import { sanctumExpress } from 'sanctum-ts/express'
${importLine}

const guard = sanctumExpress(sanctum)
const app = express()
app.use(guard.middleware())
app.get('/api/user', guard.auth(), (req, res) => res.json(req.auth.user))
app.listen(3000, 'localhost')`,

  fastify: (importLine: string) => `import Fastify from 'fastify'
import { sanctumFastify } from 'sanctum-ts/fastify'
${importLine}

const guard = sanctumFastify(sanctum)
const app = Fastify()
app.register(guard.plugin())
app.get('/api/user', { onRequest: guard.auth() }, async (request) => request.auth.user)
app.listen({ host: 'localhost', port: 3000 })`,

  nest: (importLine: string) => `import { Controller, Get, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import type { AuthOf } from 'sanctum-ts'
import { Authenticated, CurrentAuth, SanctumModule } from 'sanctum-ts/nest'
${importLine}

@Controller('api')
class UserController {
  @Get('user')
  @Authenticated()
  show(@CurrentAuth() auth: AuthOf<typeof sanctum>) { return auth.user }
}

@Module({ imports: [SanctumModule.forRoot(sanctum)], controllers: [UserController] })
class AppModule {}

NestFactory.create(AppModule).then((app) => app.listen(3000, 'localhost'))`,

  koa: (importLine: string) => `import { createServer } from 'node:http'
import Koa from 'koa'
import { sanctumNode } from 'sanctum-ts/node'
${importLine}

const guard = sanctumNode(sanctum)
const app = new Koa()
app.use(async (ctx, next) => {
  if (ctx.path !== '/api/user') return next()
  await guard.auth((_req, _res, auth) => (ctx.body = auth.user))(ctx.req, ctx.res)
})
createServer(guard.middleware(app.callback())).listen(3000, 'localhost')`,

  elysia: (importLine: string) => `import { Elysia } from 'elysia'
import { sanctumFetch } from 'sanctum-ts/fetch'
${importLine}

const guard = sanctumFetch(sanctum)
const showUser = guard.auth((_request, auth) => Response.json(auth.user))
new Elysia().get('/api/user', ({ request }) => showUser(request)).listen({ hostname: 'localhost', port: 3000 })`,

  node: (importLine: string) => `import { createServer } from 'node:http'
import { sanctumNode } from 'sanctum-ts/node'
${importLine}

const guard = sanctumNode(sanctum)
const showUser = guard.auth((_req, res, auth) => res.end(JSON.stringify(auth.user)))
createServer(showUser).listen(3000, 'localhost')`,
}
