// The official MCP client, against the manual's MCP server.
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { requireBearerAuth } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js'
import express from 'express'
import { sanctumMcp } from 'sanctum-ts/mcp'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createApp } from '../support/app.ts'
import { createMcpApp } from '../types/mcp/app.ts'

async function listen(app) {
  const server = app.listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } })

async function setUp(options = {}) {
  const made = createApp({ now: Date.now, ...options })
  const base = await listen(createMcpApp(made.sanctum))
  const issue = async (...rest) => (await made.sanctum.createToken(made.alice, 'agent', ...rest)).plainTextToken
  async function connect(token) {
    const client = new Client({ name: 'test', version: '1' })
    onTestFinished(() => client.close())
    await client.connect(new StreamableHTTPClientTransport(new URL(`${base}/mcp`), { requestInit: bearer(token) }))
    return async () => (await client.callTool({ name: 'whoami' })).content[0].text
  }
  return { ...made, base, issue, connect }
}

test('the client calls a tool with a token that never expires, and is refused once that is revoked', async () => {
  const { sanctum, issue, connect } = await setUp()
  const token = await issue(['mcp'])
  const whoami = await connect(token)
  expect(await whoami()).toBe('Alice')
  await sanctum.revokeToken(token)
  await expect(whoami()).rejects.toMatchObject({ code: 401 })
})

test('the client is refused without the ability, and with an unknown token', async () => {
  const { issue, connect } = await setUp()
  await expect(connect(await issue(['read']))).rejects.toMatchObject({ code: 403 })
  await expect(connect('1|unknown')).rejects.toMatchObject({ code: 401 })
})

test.each([
  ['with no list of abilities', {}],
  ['with a list of abilities', { abilities: ['mcp', 'read'] }],
])('a token with * has every scope %s', async (_, options) => {
  const { issue, connect } = await setUp(options)
  expect(await (await connect(await issue(['*'])))()).toBe('Alice')
})

test('a token with * has no scope where the wildcard is off', async () => {
  const { store, issue } = await setUp()
  const { connect } = await setUp({ store, allowWildcard: false, routes: { mobileToken: false } })
  await expect(connect(await issue(['*']))).rejects.toMatchObject({ code: 403 })
})

test("the same token passes the app's own guarded route", async () => {
  const { base, issue } = await setUp()
  expect(await (await fetch(`${base}/api/user`, bearer(await issue(['mcp'])))).json()).toEqual({ name: 'Alice' })
})

test("the verifier's own options refuse a token that lacks an ability, and an owner of another type", async () => {
  const { sanctum, alice, users } = createApp({ owners: { team: { find: (id) => users.find(id) } } })
  const verifier = sanctumMcp(sanctum, { owners: ['team'], abilities: ['mcp'] })
  const base = await listen(express().use(requireBearerAuth({ verifier }), (_, res) => res.end()))
  const statuses = []
  for (const [issuer, ability] of [
    [sanctum.owner('team'), 'mcp'],
    [sanctum.owner('team'), 'read'],
    [sanctum, 'mcp'],
  ]) {
    const { plainTextToken } = await issuer.createToken(alice, 'agent', [ability])
    statuses.push((await fetch(base, bearer(plainTextToken))).status)
  }
  expect(statuses).toEqual([200, 403, 401])
})

test("the SDK is told the token's id, its expiry and the scopes that * stands for", async () => {
  const { sanctum, alice, clock } = createApp({ abilities: ['mcp', 'read'] })
  const { plainTextToken, accessToken } = await sanctum.createToken(alice, 'agent', ['*'], { expiresIn: '1h' })
  const info = await sanctumMcp(sanctum).verifyAccessToken(plainTextToken)
  expect([info.clientId, info.expiresAt, [...info.scopes]]).toEqual([
    accessToken.id,
    clock.now() / 1000 + 3600,
    ['*', 'mcp', 'read'],
  ])
})

test('a store that is down is reported, and does not look like a bad token', async () => {
  const { store, errors, issue, connect } = await setUp()
  const token = await issue(['mcp'])
  for (const name of Object.keys(store.tokens)) vi.spyOn(store.tokens, name).mockRejectedValue(new Error('down'))
  await expect(connect(token)).rejects.toMatchObject({ code: 500 })
  expect(errors).toMatchObject([{ reason: 'store_unavailable' }])
})

test('authOf throws for a request that this verifier did not check', () => {
  const { authOf } = sanctumMcp(createApp().sanctum)
  for (const info of [undefined, { extra: { auth: { user: {} } } }])
    expect(() => authOf(info)).toThrow('requireBearerAuth')
})

test('a CommonJS app, which loads another copy of the SDK, answers a bad token with a 401 too', async () => {
  const program = `
    const { requireBearerAuth } = require('@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js')
    const { createSanctum, memoryStore } = require('./dist/index.js')
    const verifier = require('./dist/mcp.js').sanctumMcp(createSanctum({ store: memoryStore(), users: { find() {} } }))
    const server = require('express')().use(requireBearerAuth({ verifier })).listen(0, '127.0.0.1', async () => {
      const { status } = await fetch('http://127.0.0.1:' + server.address().port, { headers: { authorization: 'Bearer 1|x' } })
      process.stdout.write(String(status), () => process.exit())
    })`
  expect((await promisify(execFile)(process.execPath, ['--input-type=commonjs', '-e', program])).stdout).toBe('401')
})
