// Mistakes in setting an adapter up. Each is an error that names its cause.
import { sanctumH3 } from 'sanctum-ts/h3'
import { sanctumNext } from 'sanctum-ts/next'
import { sanctumSvelteKit } from 'sanctum-ts/sveltekit'
import 'reflect-metadata'
import { once } from 'node:events'
import { createServer } from 'node:http'
import express from 'express'
import Fastify from 'fastify'
import { Hono } from 'hono'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumHono } from 'sanctum-ts/hono'
import { sanctumMcp } from 'sanctum-ts/mcp'
import * as nest from 'sanctum-ts/nest'
import { sanctumNode } from 'sanctum-ts/node'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'

const { sanctum } = createApp()

async function ask(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return fetch(`http://127.0.0.1:${server.address().port}/`)
}

describe('a method that is passed without being called', () => {
  const CHECKS = ['auth', 'abilities', 'ability', 'rateLimit']
  const advice = (method) => `Write guard.${method}(`

  test.each(['middleware', ...CHECKS])('is an error on Express: %s', async (method) => {
    const app = express()
      .use(sanctumExpress(sanctum)[method], (_, res) => res.send('in'))
      .use((error, _, res, _next) => res.status(500).send(error.message))
    expect(await (await ask(app)).text()).toContain(advice(method))
  })

  test.each(['middleware', ...CHECKS])('is an error on Hono: %s', async (method) => {
    const app = new Hono().use(sanctumHono(sanctum)[method], (c) => c.text('in'))
    app.onError((error, c) => c.text(error.message, 500))
    expect(await (await app.request('/')).text()).toContain(advice(method))
  })

  test.each(CHECKS)('is an error on Fastify: %s', async (method) => {
    const app = Fastify().get('/', { onRequest: sanctumFastify(sanctum)[method] }, () => 'in')
    expect((await app.inject('/')).json().message).toContain(advice(method))
  })

  test("is an error for Fastify's plugin", async () => {
    await expect(Fastify().register(sanctumFastify(sanctum).plugin).ready()).rejects.toThrow(advice('plugin'))
  })

  test.each(['middleware', 'auth'])('is a reported 500 on node:http: %s', async (method) => {
    const { sanctum, errors } = createApp()
    expect((await ask(sanctumNode(sanctum)[method])).status).toBe(500)
    expect(errors[0].message).toContain(advice(method))
  })

  test.each(['middleware', 'auth'])('is an error on a Fetch host: %s', (method) => {
    expect(() => sanctumFetch(sanctum)[method](new Request('http://localhost/'), {})).toThrow(advice(method))
  })
})

describe('an options object that a method does not know', () => {
  const stray = { stray: true }
  const handler = () => {}
  const limit = { limit: 1, window: '1m' }
  const request = new Request('http://localhost/')
  const ARGUMENTS = {
    abilities: [['read', stray]],
    ability: [['read', stray]],
    rateLimit: [[{ ...limit, ...stray }], [limit, stray]],
    plugin: [[stray]],
    errorHandler: [[stray]],
    authOf: [[request, stray]],
    authenticate: [[request, {}, stray]],
    authenticateHeaders: [
      [request.headers, stray],
      [request.headers, {}, stray],
    ],
    check: [[request, {}, stray]],
    attempt: [[request, 'a', 'b', stray]],
    login: [[request, {}, {}, stray]],
    loginWithPassword: [[request, {}, stray]],
    csrfToken: [[request, stray]],
    confirm: [[request, stray]],
    tryPassword: [[request, 'a', 'b', stray]],
    loginWithSecondFactor: [[request, {}, stray]],
    confirmPassword: [[request, 'a', stray]],
    changePassword: [[request, 'a', stray]],
    impersonate: [[request, {}, {}, stray]],
    stopImpersonating: [[request, stray]],
    throttle: [[request, limit, stray]],
    verifyAccessToken: [['token', stray]],
  }
  const CHAINED = { ...ARGUMENTS, middleware: [[stray]], auth: [[stray], [{}, stray]] }
  const WRAPPING = {
    ...ARGUMENTS,
    middleware: [[stray], [handler, stray]],
    auth: [
      [stray, handler],
      [handler, stray],
    ],
  }

  test.each([
    ['Hono', sanctumHono, CHAINED],
    ['Express', sanctumExpress, CHAINED],
    ['Fastify', sanctumFastify, CHAINED],
    ['node:http', sanctumNode, WRAPPING],
    ['Fetch', sanctumFetch, WRAPPING],
    ['MCP', sanctumMcp, ARGUMENTS],
  ])('is refused by every method for %s', async (_, make, calls) => {
    expect(() => make(sanctum, stray)).toThrow('stray')
    for (const [name, method] of Object.entries(make(sanctum))) {
      const cause = name.startsWith('abilit') ? /abilit/ : 'stray'
      for (const args of calls[name]) await expect(async () => method(...args), name).rejects.toThrow(cause)
    }
  })

  test.each([sanctumNext, sanctumSvelteKit, sanctumH3])('is refused by %o', (make) => {
    expect(() => make(sanctum, stray)).toThrow('stray')
    expect(() => make(sanctum).auth(stray, handler)).toThrow('stray')
    if (make !== sanctumSvelteKit) expect(() => make(sanctum).middleware(stray)).toThrow('stray')
  })

  test('is refused by the module and the decorators for NestJS', () => {
    for (const call of [
      () => nest.SanctumModule.forRoot(sanctum, stray),
      () => nest.SanctumModule.forRootAsync({ useFactory: () => sanctum, ...stray }),
      () => nest.Authenticated({}, stray),
      () => nest.RateLimit(limit, stray),
      () => nest.Public(stray),
    ]) {
      expect(call).toThrow('stray')
    }
  })

  test("is refused when one of createSanctum's is given to Fastify's register", async () => {
    const app = Fastify().register(sanctumFastify(sanctum).plugin(), { stateful: ['app.test'] })
    await expect(app.ready()).rejects.toThrow('belongs to createSanctum')
  })
})

test('authOf throws on an Express route that is not guarded, whatever else has set req.auth', () => {
  for (const req of [{}, { auth: { user: { id: 1 } } }]) {
    expect(() => sanctumExpress(sanctum).authOf(req)).toThrow('needs guard.auth()')
  }
})

test.each([
  ['one row', [{ id: 1 }]],
  ['no row', []],
])('a find that returns a list of %s lets no one in, and the error says so', async (_, rows) => {
  const { sanctum, alice } = createApp({ users: { find: () => rows, findByEmail() {} } })
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  await expect(sanctum.verifyToken(plainTextToken)).rejects.toThrow(/is a list.*rows\[0\]/)
})
