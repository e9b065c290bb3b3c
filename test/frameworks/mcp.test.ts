// The manual's server on version 2 of the MCP SDK. test/lowest runs this file on its first release.
import { expect, test } from 'vitest'
import { handleMcp } from './recipes/mcp.ts'
import { sanctum } from './recipes/sanctum.ts'

const issue = async (ability) => (await sanctum.createToken({ id: 1 }, 'agent', [ability])).plainTextToken

function whoami(token) {
  const headers = {
    authorization: `Bearer ${token}`,
    accept: 'application/json, text/event-stream',
    'content-type': 'application/json',
  }
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'whoami' } })
  return handleMcp(new Request('http://localhost/mcp', { method: 'POST', headers, body }))
}

test.each(['mcp', '*'])('a token with %s calls a tool, and gets a 401 once it is revoked', async (ability) => {
  const token = await issue(ability)
  expect(await (await whoami(token)).text()).toContain('"text":"Alice"')
  await sanctum.revokeToken(token)
  const { status, headers } = await whoami(token)
  expect([status, headers.get('www-authenticate')]).toEqual([401, expect.stringContaining('error="invalid_token"')])
})

test('a token without the scope gets a 403', async () => {
  expect((await whoami(await issue('read'))).status).toBe(403)
})
