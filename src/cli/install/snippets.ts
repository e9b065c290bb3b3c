// For each framework, the least code that protects a route. None uses top-level await, which CommonJS lacks.
import type { Framework } from './project.ts'

/** Each is given the line that imports the instance. */
export const SNIPPETS: Record<Framework, (importLine: string) => string> = {
  hono: (importLine) => `import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { sanctumHono } from 'sanctum-ts/hono'
${importLine}

const guard = sanctumHono(sanctum)
const app = new Hono()
app.use(guard.middleware())
app.get('/api/user', guard.auth(), (c) => c.json(c.var.auth.user))
serve({ fetch: app.fetch, hostname: 'localhost', port: 3000 })`,

  express: (importLine) => `import express from 'express'
import { sanctumExpress } from 'sanctum-ts/express'
${importLine}

const guard = sanctumExpress(sanctum)
const app = express()
app.use(guard.middleware())
app.get('/api/user', guard.auth(), (req, res) => res.json(req.auth.user))
app.listen(3000, 'localhost')`,

  fastify: (importLine) => `import Fastify from 'fastify'
import { sanctumFastify } from 'sanctum-ts/fastify'
${importLine}

const guard = sanctumFastify(sanctum)
const app = Fastify()
app.register(guard.plugin())
app.get('/api/user', { onRequest: guard.auth() }, async (request) => request.auth.user)
app.listen({ host: 'localhost', port: 3000 })`,

  nest: (importLine) => `import { Controller, Get, Module } from '@nestjs/common'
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

  fetch: (importLine) => `import { sanctumFetch } from 'sanctum-ts/fetch'
${importLine}

const guard = sanctumFetch(sanctum)
export const GET = guard.auth((_request, auth) => Response.json(auth.user))`,

  node: (importLine) => `import { createServer } from 'node:http'
import { sanctumNode } from 'sanctum-ts/node'
${importLine}

const guard = sanctumNode(sanctum)
const showUser = guard.auth((_req, res, auth) => res.end(JSON.stringify(auth.user)))
createServer(showUser).listen(3000, 'localhost')`,
}

/** The packages that each of them imports. */
export const PACKAGES: Record<Framework, string[]> = {
  hono: ['hono', '@hono/node-server'],
  express: ['express'],
  fastify: ['fastify'],
  nest: ['@nestjs/common', '@nestjs/core'],
  fetch: [],
  node: [],
}
