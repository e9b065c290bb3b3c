// The wire contract on the lowest version of each server framework, and both versions of the MCP SDK.
import { once } from 'node:events'
import { requireBearerAuth as inVersion2 } from '@modelcontextprotocol/express'
import { requireBearerAuth as inVersion1 } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js'
import express from 'express'
import { sanctumMcp } from 'sanctum-ts/mcp'
import { expect, onTestFinished, test } from 'vitest'
import { replay } from '../contract/replay.ts'
import { scenarios } from '../support/fixtures.ts'
import { sanctum } from './apps/sanctum.js'
import { copyApp } from './support.ts'

test.each(['express', 'fastify', 'hono', 'nest'])('the contract on the lowest %s', async (adapter) => {
  const app = copyApp('contract')
  for (const folder of ['test/contract', 'test/support', 'test/fixtures', 'scripts'])
    app.copy(`../../${folder}`, folder)
  const base = await app.start(`env ADAPTER=${adapter} node --import tsx test/contract/serve.ts`)
  for (const scenario of scenarios) await replay(Number(new URL(base).port), scenario)
})

test.each([
  [1, inVersion1],
  [2, inVersion2],
])('version %i of the MCP SDK gives the right refusals, beside the other', async (_, requireBearerAuth) => {
  const verifier = sanctumMcp(sanctum, { abilities: ['mcp'] })
  const app = express().use(requireBearerAuth({ verifier }), (_req, res) => res.end())
  const server = app.listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  async function answerTo(token) {
    const url = `http://127.0.0.1:${server.address().port}`
    const response = await fetch(url, { headers: { authorization: `Bearer ${token}` } })
    return [response.status, response.ok || (await response.json()).error]
  }
  const issue = async (ability) => (await sanctum.createToken({ id: 1 }, 'agent', [ability])).plainTextToken
  expect(await Promise.all([await issue('mcp'), await issue('read'), '1|unknown'].map(answerTo))).toEqual([
    [200, true],
    [403, 'insufficient_scope'],
    [401, 'invalid_token'],
  ])
})
