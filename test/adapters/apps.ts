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
const BY_NAME = { limit: (auth) => (auth.user.name === 'Alice' ? 2 : 1), window: '1m' }
const WEB = { web: true }
const chunks = () => Readable.from([Buffer.from('one '), Buffer.from('two')])
const boom = () => JSON.parse('{')

async function signIn(guard, context, { email, password }) {
  const user = await guard.attempt(context, email, password)
  if (user) await guard.login(context, user)
  return { name: user?.name }
}

/** A form's fields, from what a parser left or else from the body itself. */
async function fieldsIn(req, parsed) {
  if (parsed && typeof parsed === 'object') return parsed
  const headers = { 'content-type': req.headers['content-type'] }
  return Object.fromEntries(await new Response(parsed ?? req, { headers }).formData())
}
const noteIn = async (req, parsed) => (await fieldsIn(req, parsed)).note

const asRequest = (req) => new Request(`http://localhost${req.url}`, { headers: req.headers })

function hono(options, { prefix, parser }) {
  const guard = sanctumHono(createSanctum(options))
  const api = new Hono()
  if (parser)
    api.post('*', (c, next) => c.req[/json/.test(c.req.header('content-type')) ? 'text' : 'parseBody']().then(next))
  api
    .use(guard.middleware())
    .get('/own', guard.auth(), (c) => c.text('own', 200, OWN))
    .get('/redirect', guard.auth(), () => Response.redirect('http://localhost/elsewhere'))
    .get('/boom', guard.auth(), boom)
    .get('/stream', guard.auth(), () => new Response(Readable.toWeb(chunks())))
    .get('/limited', guard.rateLimit(LIMIT), (c) => c.text('ok'))
    .get('/plan', guard.rateLimit(BY_NAME), (c) => c.text('ok'))
    .get('/form', async (c) => c.text(await guard.csrfToken(c)))
    .post('/form', async (c) => c.json(await guard.loginWithPassword(c, await c.req.parseBody())))
    .post('/note', guard.auth(WEB), async (c) => c.text((await c.req.parseBody()).note))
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
    .get('/own', guard.auth(), (_, res) => res.set(OWN).send('own'))
    .get('/redirect', guard.auth(), (_, res) => res.redirect('/elsewhere'))
    .get('/boom', guard.auth(), boom)
    .get('/stream', guard.auth(), (_, res) => chunks().pipe(res))
    .get('/limited', guard.rateLimit(LIMIT), (_, res) => res.send('ok'))
    .get('/plan', guard.rateLimit(BY_NAME), (_, res) => res.send('ok'))
    .get('/form', async (req, res) => res.send(await guard.csrfToken(req)))
    .post('/form', express.urlencoded(), async (req, res) => res.json(await guard.loginWithPassword(req, req.body)))
    .post('/note', guard.auth(WEB), async (req, res) => res.send(await noteIn(req, req.body)))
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
  else app.addContentTypeParser('*', (_, __, done) => done(null))
  const routes = async (api) => {
    await api.register(guard.plugin())
    api
      .get('/own', { onRequest: guard.auth() }, (_, reply) => reply.headers(OWN).send('own'))
      .get('/redirect', { onRequest: guard.auth() }, (_, reply) => reply.redirect('/elsewhere'))
      .get('/boom', { onRequest: guard.auth() }, boom)
      .get('/stream', { onRequest: guard.auth() }, (_, reply) => reply.send(chunks()))
      .get('/limited', { onRequest: guard.rateLimit(LIMIT) }, () => 'ok')
      .get('/plan', { onRequest: guard.rateLimit(BY_NAME) }, () => 'ok')
      .get('/form', (request) => guard.csrfToken(request))
      .post('/form', async (request) => guard.loginWithPassword(request, await fieldsIn(request.raw, request.body)))
      .post('/note', { onRequest: guard.auth(WEB) }, (request) => noteIn(request.raw, request.body))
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
      @Authenticated()
      @Header('set-cookie', OWN['set-cookie'])
      @Header('vary', OWN.vary)
      own() {
        return 'own'
      }

      @Get('redirect')
      @Authenticated()
      redirect(@Res() res) {
        res.status(302).redirect('/elsewhere')
      }

      @Get('boom')
      @Authenticated()
      boom() {
        boom()
      }

      @Get('stream')
      @Authenticated()
      stream() {
        return new StreamableFile(chunks())
      }

      @Get('limited')
      @Authenticated()
      @RateLimit(LIMIT)
      limited() {
        return 'ok'
      }

      @Get('plan')
      @RateLimit(BY_NAME)
      plan() {
        return 'ok'
      }

      @Get('form')
      form(@Req() req) {
        return this.guard.csrfToken(req)
      }

      @Post('form')
      async submit(@Req() req, @Body() body) {
        return this.guard.loginWithPassword(req, await fieldsIn(req.raw ?? req, body))
      }

      @Post('note')
      @HttpCode(200)
      @Authenticated(WEB)
      note(@Req() req, @Body() body) {
        return noteIn(req.raw ?? req, body)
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
    app
      .getHttpAdapter()
      .getInstance()
      .addContentTypeParser?.('*', (_, __, done) => done(null))
    await app.setGlobalPrefix(prefix).init()
    await app.getHttpAdapter().getInstance().ready?.()
    return { server: app.getHttpServer(), userOf: nodeUserOf(app.get(SanctumService)) }
  }

const prefixed = (options, prefix) => createSanctum({ ...options, routes: { ...options.routes, prefix } })

function node(options, { prefix, parser }) {
  const guard = sanctumNode(prefixed(options, prefix))
  const reply = (res, body) => res.setHeader('content-type', 'application/json').end(JSON.stringify(body))
  const routes = {
    '/own': guard.auth((_, res) => res.writeHead(200, 'Fine', Object.entries(OWN).flat()).end('own')),
    '/redirect': guard.auth((_, res) => res.writeHead(302, { location: '/elsewhere' }).end()),
    '/boom': guard.auth(boom),
    '/stream': guard.auth((_, res) => chunks().pipe(res)),
    '/limited': guard.auth({ rateLimit: LIMIT }, (_, res) => res.end('ok')),
    '/plan': guard.auth({ rateLimit: BY_NAME }, (_, res) => res.end('ok')),
    '/form': async (req, res) =>
      req.method === 'GET'
        ? res.end(await guard.csrfToken(req))
        : reply(res, await guard.loginWithPassword(req, await fieldsIn(req, req.body))),
    '/note': guard.auth(WEB, async (req, res) => res.end(await noteIn(req, req.body))),
    '/echo': guard.auth(async (req, res) => reply(res, JSON.parse(req.body ?? (await text(req))))),
    '/sign-in': async (req, res) => reply(res, await signIn(guard, req, JSON.parse(req.body ?? (await text(req))))),
  }
  const listener = guard.middleware((req, res) =>
    (routes[req.url.split('?')[0].slice(prefix.length)] ?? (() => res.writeHead(404).end()))(req, res),
  )
  const parsing = async (req, res) => listener(Object.assign(req, { body: await text(req) }), res)
  return { server: createServer(parser ? parsing : listener), userOf: nodeUserOf(guard) }
}

function fetchApp(options, { prefix }) {
  const guard = sanctumFetch(prefixed(options, prefix))
  const routes = {
    '/own': guard.auth(() => new Response('own', { headers: OWN })),
    '/redirect': guard.auth(() => Response.redirect('http://localhost/elsewhere')),
    '/boom': guard.auth(boom),
    '/stream': guard.auth(() => new Response(Readable.toWeb(chunks()))),
    '/limited': guard.auth({ rateLimit: LIMIT }, () => new Response('ok')),
    '/plan': guard.auth({ rateLimit: BY_NAME }, () => new Response('ok')),
    '/form': async (request) =>
      request.method === 'GET'
        ? new Response(await guard.csrfToken(request))
        : Response.json(await guard.loginWithPassword(request, await request.formData())),
    '/note': guard.auth(WEB, async (request) => new Response((await request.formData()).get('note'))),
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

const MOUNTINGS = [
  { prefix: '', parser: false },
  { prefix: '/v1', parser: true },
]

/** Each adapter, with and without a body parser before it. */
export const SET_UPS = Object.keys(BUILDERS).flatMap((name) =>
  MOUNTINGS.map((mounting) => [name, mounting.parser ? 'under a prefix, after a body parser' : 'alone', mounting]),
)

export async function listen(name, options, mounting) {
  const built = await BUILDERS[name](options, mounting)
  await once(built.server.listen(0, '127.0.0.1'), 'listening')
  return { ...built, port: built.server.address().port }
}
