import { once } from 'node:events'
import express from 'express'
import Fastify from 'fastify'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'

async function onExpress(mount) {
  const server = mount(express(), sanctumExpress(createApp().sanctum)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return (path, init?) => fetch(`http://127.0.0.1:${server.address().port}${path}`, init)
}

test('on Express, authenticating before the mount point does not move the built-in routes', async () => {
  const ask = await onExpress((app, guard) =>
    app.use((req, _, next) => guard.authenticate(req).then(() => next())).use('/v1', guard.middleware()),
  )
  expect((await ask('/v1/sanctum/csrf-cookie')).status).toBe(204)
})

test('deeply nested JSON from a body parser is bad input', async () => {
  const ask = await onExpress((app, guard) => app.use(express.json(), guard.middleware()))
  const body = `{"email":${'['.repeat(20_000)}${']'.repeat(20_000)}}`
  expect(
    (await ask('/api/sanctum/token', { method: 'POST', headers: { 'content-type': 'application/json' }, body })).status,
  ).toBe(400)
})

test("on Fastify, the app's own OPTIONS route may come after the plugin", async () => {
  const app = Fastify()
  await app.register(sanctumFastify(createApp().sanctum).plugin())
  app.options('*', () => 'own')
  expect((await app.inject({ method: 'OPTIONS', url: '/x' })).body).toBe('own')
})
