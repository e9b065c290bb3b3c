// One account's day, through each adapter's guard.
import 'reflect-metadata'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { Body, Controller, HttpCode, Inject, Module, Param, Post, Req } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import express from 'express'
import Fastify from 'fastify'
import { Hono } from 'hono'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { sanctumFetch } from 'sanctum-ts/fetch'
import { sanctumH3 } from 'sanctum-ts/h3'
import { sanctumHono } from 'sanctum-ts/hono'
import { SanctumModule, SanctumService } from 'sanctum-ts/nest'
import { sanctumNext } from 'sanctum-ts/next'
import { sanctumNode } from 'sanctum-ts/node'
import { sanctumSvelteKit } from 'sanctum-ts/sveltekit'
import { expect, onTestFinished, test, vi } from 'vitest'
import * as hosts from '../cookie-jar/hosts.ts'
import { createBrowser } from '../support/app.ts'
import { ALICE, createShop, jobsOf, secondFactor } from './shop.ts'

vi.mock('next/headers.js', async () => (await import('../cookie-jar/hosts.ts')).nextHeaders)

/** Runs the job that the path names. */
function runner(sanctum, guard) {
  const who = async (c) => {
    const auth = await guard.authenticate(c, { web: true })
    return { who: auth && [auth.user.name, auth.impersonator?.name].join() }
  }
  const jobs = { ...jobsOf(sanctum, guard), who }
  return async (url, context, body) => (await jobs[url.split('/').at(-1)](context, await body)) ?? {}
}

async function overHttp(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return async (request) => {
    const { method, headers, url } = request
    return fetch(`http://127.0.0.1:${server.address().port}${new URL(url).pathname}`, {
      method,
      headers,
      body: await request.text(),
    })
  }
}

const ADAPTERS = {
  Hono(sanctum) {
    const guard = sanctumHono(sanctum)
    const run = runner(sanctum, guard)
    return new Hono().use(guard.middleware()).post('*', async (c) => c.json(await run(c.req.path, c, c.req.json())))
      .fetch
  },
  Express(sanctum) {
    const guard = sanctumExpress(sanctum)
    const run = runner(sanctum, guard)
    const route = async (req, res) => res.json(await run(req.url, req, req.body))
    return overHttp(createServer(express().use(guard.middleware(), express.json(), route, guard.errorHandler())))
  },
  async Fastify(sanctum) {
    const [guard, app] = [sanctumFastify(sanctum), Fastify()]
    await app.register(guard.plugin())
    await app.post('/:job', (request) => runner(sanctum, guard)(request.url, request, request.body)).ready()
    return overHttp(app.server)
  },
  async NestJS(sanctum) {
    @Controller()
    class Jobs {
      @Inject(SanctumService) service
      @Post(':job')
      @HttpCode(200)
      run(@Param('job') job, @Req() request, @Body() body) {
        return runner(sanctum, this.service)(job, request, body)
      }
    }
    @Module({ imports: [SanctumModule.forRoot(sanctum)], controllers: [Jobs] })
    class App {}
    return overHttp((await (await NestFactory.create(App, { logger: false })).init()).getHttpServer())
  },
  'node:http'(sanctum) {
    const guard = sanctumNode(sanctum)
    const route = async (req, res) => {
      const result = await runner(sanctum, guard)(req.url, req, json(req))
      res.setHeader('content-type', 'application/json').end(JSON.stringify(result))
    }
    return overHttp(createServer(guard.middleware(route)))
  },
  Fetch(sanctum) {
    const guard = sanctumFetch(sanctum)
    return guard.middleware(async (request) =>
      Response.json(await runner(sanctum, guard)(request.url, request, request.json())),
    )
  },
  SvelteKit(sanctum) {
    const guard = sanctumSvelteKit(sanctum)
    return hosts.svelteKit(guard, (event, path) => runner(sanctum, guard)(path, event, event.request.json()))
  },
  h3(sanctum) {
    const guard = sanctumH3(sanctum)
    return hosts.h3(guard, (event) => runner(sanctum, guard)(event.path, event, event.req.json()))
  },
  "Next.js's Server Actions"(sanctum) {
    const guard = sanctumNext(sanctum)
    const withoutRequest = Object.entries(guard).map(([name, action]) => [name, (_, ...args) => action(...args)])
    const run = runner(sanctum, Object.fromEntries(withoutRequest))
    return hosts.next((request) =>
      run(request.url, null, request.json()).catch(({ status }) => Response.json({}, { status })),
    )
  },
}

test.each(Object.keys(ADAPTERS))('%s', async (name) => {
  const { sanctum, alice } = createShop({ secondFactor })
  alice.totp = true
  const spa = createBrowser(await ADAPTERS[name](sanctum))
  const post = (path, body = {}) => spa.post(path, body, { 'sec-fetch-site': 'same-origin' })
  const after = async (...args) => [(await post(...args)).status, (await post('/who')).json.who]

  expect((await post('/signIn', ALICE)).json).toEqual({ twoFactor: true })
  expect(await after('/code', { code: '100' })).toEqual([200, null])
  expect(await after('/code', { code: '700' })).toEqual([200, 'Alice,'])
  expect(await after('/change', { present: 'nope', password: 'new' })).toEqual([422, 'Alice,'])
  expect(await after('/change', { present: ALICE.password, password: 'new' })).toEqual([200, 'Alice,'])
  expect(await sanctum.verifyPassword('new', alice.password)).toBe(true)
  expect(await after('/impersonate', { id: 2 })).toEqual([200, 'Bob,Alice'])
  expect(await after('/back')).toEqual([200, 'Alice,'])
  expect(await after('/endOthers')).toEqual([200, 'Alice,'])
  expect([await post('/mail'), await post('/mail'), await post('/mail')].map(({ status }) => status)).toEqual([
    200, 200, 429,
  ])
})
