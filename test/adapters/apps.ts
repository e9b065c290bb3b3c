// The same few routes on every adapter. Each builder gives a listening node:http server, and the adapter's guard.
import 'reflect-metadata'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { Readable } from 'node:stream'
import { json, text } from 'node:stream/consumers'
import { createAdaptorServer } from '@hono/node-server'
import { Body, Controller, Get, Header, HttpCode, Inject, Module, Post, Req, Res, StreamableFile } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import express from 'express'
import Fastify from 'fastify'
import { Hono } from 'hono'
import { createSanctum } from 'sanctum-ts'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumHono } from 'sanctum-ts/hono'
import { Authenticated, RateLimit, SanctumModule, SanctumService } from 'sanctum-ts/nest'
import { sanctumNode } from 'sanctum-ts/node'

const OWN = { 'set-cookie': 'theme=dark', vary: 'Accept-Language' }
const LIMIT = { limit: 2, window: '1m' }
const chunks = () => Readable.from([Buffer.from('one '), Buffer.from('two')])
const boom = () => JSON.parse('{')

async function signIn(guard, context, { email, password }) {
  const user = await guard.attempt(context, email, password)
  if (user) await guard.login(context, user)
  return { name: user?.name }
}

const asRequest = (req) => new Request(`http://localhost${req.url}`, { headers: req.headers })

function hono(options, { prefix, parser }) {
  const guard = sanctumHono(createSanctum(options))
  const api = new Hono()
  if (parser)
    api.post('*', (c, next) => c.req[/json/.test(c.req.header('content-type')) ? 'text' : 'parseBody']().then(next))
  api
    .use(guard.middleware())
    .get('/own', (c) => c.text('own', 200, OWN))
    .get('/redirect', () => Response.redirect('http://localhost/elsewhere'))
    .get('/boom', boom)
    .get('/stream', () => new Response(Readable.toWeb(chunks())))
    .get('/limited', guard.rateLimit(LIMIT), (c) => c.text('ok'))
    .post('/echo', guard.auth(), async (c) => c.json(await c.req.json()))
    .post('/sign-in', async (c) => c.json(await signIn(guard, c, await c.req.json())))
    .get('/socket', async (c) => c.json((await guard.authenticate(c, { web: true }))?.user ?? null))
  const app = new Hono().route(prefix, api).onError((_, c) => c.text('oops', 500))
  const userOf = async (req) => (await app.fetch(asRequest(req))).json()
  return { server: createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false }), userOf }
}

const nodeUserOf = (guard) => async (req) => (await guard.authenticate(req, { web: true }))?.user

function expressApp(options, { prefix, parser }) {
  const guard = sanctumExpress(createSanctum(options))
  const api = express
    .Router()
    .use(guard.middleware(), express.json())
    .get('/own', (_, res) => res.set(OWN).send('own'))
    .get('/redirect', (_, res) => res.redirect('/elsewhere'))
    .get('/boom', boom)
    .get('/stream', (_, res) => chunks().pipe(res))
    .get('/limited', guard.rateLimit(LIMIT), (_, res) => res.send('ok'))
    .post('/echo', guard.auth(), (req, res) => res.json(req.body))
    .post('/sign-in', async (req, res) => res.json(await signIn(guard, req, req.body)))
  const app = express().set('env', 'test')
  if (parser) app.use(express.json(), express.urlencoded({ extended: true }))
  return { server: createServer(app.use(prefix || '/', api, guard.errorHandler())), userOf: nodeUserOf(guard) }
}

async function fastify(options, { prefix, parser }) {
  const guard = sanctumFastify(createSanctum(options))
  const app = Fastify()
  if (parser) app.addContentTypeParser('*', { parseAs: 'string' }, (_, body, done) => done(null, body))
  const routes = async (api) => {
    await api.register(guard.plugin())
    api
      .get('/own', (_, reply) => reply.headers(OWN).send('own'))
      .get('/redirect', (_, reply) => reply.redirect('/elsewhere'))
      .get('/boom', boom)
      .get('/stream', (_, reply) => reply.send(chunks()))
      .get('/limited', { onRequest: guard.rateLimit(LIMIT) }, () => 'ok')
      .post('/echo', { onRequest: guard.auth() }, (request) => request.body)
      .post('/sign-in', (request) => signIn(guard, request, request.body))
  }
  await app.register(routes, { prefix }).ready()
  return { server: app.server, userOf: nodeUserOf(guard) }
}

const nest =
  (platform) =>
  async (options, { prefix, parser }) => {
    @Controller()
    class Routes {
      @Inject(SanctumService) guard

      @Get('own')
      @Header('set-cookie', OWN['set-cookie'])
      @Header('vary', OWN.vary)
      own() {
        return 'own'
      }

      @Get('redirect')
      redirect(@Res() res) {
        res.status(302).redirect('/elsewhere')
      }

      @Get('boom')
      boom() {
        boom()
      }

      @Get('stream')
      stream() {
        return new StreamableFile(chunks())
      }

      @Get('limited')
      @Authenticated()
      @RateLimit(LIMIT)
      limited() {
        return 'ok'
      }

      @Post('echo')
      @Authenticated()
      async echo(@Req() req, @Body() body) {
        return body ?? json(req)
      }

      @Post('sign-in')
      @HttpCode(200)
      async signIn(@Req() req, @Body() body) {
        return signIn(this.guard, req, body ?? (await json(req)))
      }
    }

    @Module({
      imports: [SanctumModule.forRootAsync({ useFactory: async () => createSanctum(options) })],
      controllers: [Routes],
    })
    class App {}

    const settings = { logger: false, abortOnError: false, bodyParser: parser }
    const app = await (platform ? NestFactory.create(App, platform(), settings) : NestFactory.create(App, settings))
    await app.setGlobalPrefix(prefix).init()
    await app.getHttpAdapter().getInstance().ready?.()
    return { server: app.getHttpServer(), userOf: nodeUserOf(app.get(SanctumService)) }
  }

const prefixed = (options, prefix) => createSanctum({ ...options, routes: { ...options.routes, prefix } })

function node(options, { prefix, parser }) {
  const guard = sanctumNode(prefixed(options, prefix))
  const reply = (res, body) => res.setHeader('content-type', 'application/json').end(JSON.stringify(body))
  const routes = {
    '/own': (_, res) => res.writeHead(200, 'Fine', Object.entries(OWN).flat()).end('own'),
    '/redirect': (_, res) => res.writeHead(302, { location: '/elsewhere' }).end(),
    '/boom': boom,
    '/stream': (_, res) => chunks().pipe(res),
    '/limited': guard.auth({ rateLimit: LIMIT }, (_, res) => res.end('ok')),
    '/echo': guard.auth(async (req, res) => reply(res, JSON.parse(req.body ?? (await text(req))))),
    '/sign-in': async (req, res) => reply(res, await signIn(guard, req, JSON.parse(req.body ?? (await text(req))))),
  }
  const listener = guard.middleware((req, res) =>
    (routes[req.url.slice(prefix.length)] ?? (() => res.writeHead(404).end()))(req, res),
  )
  const parsing = async (req, res) => listener(Object.assign(req, { body: await text(req) }), res)
  return { server: createServer(parser ? parsing : listener), userOf: nodeUserOf(guard) }
}

function fetchApp(options, { prefix }) {
  const guard = sanctumFetch(prefixed(options, prefix))
  const routes = {
    '/own': () => new Response('own', { headers: OWN }),
    '/redirect': () => Response.redirect('http://localhost/elsewhere'),
    '/boom': boom,
    '/stream': () => new Response(Readable.toWeb(chunks())),
    '/limited': guard.auth({ rateLimit: LIMIT }, () => new Response('ok')),
    '/echo': guard.auth(async (request) => Response.json(await request.json())),
    '/sign-in': async (request) => Response.json(await signIn(guard, request, await request.json())),
  }
  const missing = () => new Response(null, { status: 404 })
  const fetch = guard.middleware((request) =>
    (routes[new URL(request.url).pathname.slice(prefix.length)] ?? missing)(request),
  )
  const userOf = async (req) => (await guard.authenticate(asRequest(req), { web: true }))?.user
  return { server: createAdaptorServer({ fetch, overrideGlobalObjects: false }), userOf }
}

export const BUILDERS = {
  hono,
  express: expressApp,
  fastify,
  'nest on express': nest(),
  'nest on fastify': nest(() => new FastifyAdapter()),
  node,
  fetch: fetchApp,
}

export async function listen(name, options, mounting) {
  const built = await BUILDERS[name](options, mounting)
  await once(built.server.listen(0, '127.0.0.1'), 'listening')
  return { ...built, port: built.server.address().port }
}
