// One Express app with an MCP server and a guarded route. It is compiled here, and run by test/adapters/mcp.test.ts.
import { requireBearerAuth } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js'
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js'
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js'
import express from 'express'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumMcp } from 'sanctum-ts/mcp'
import type { AppSanctum } from './sanctum.ts'

export function createMcpApp(sanctum: AppSanctum) {
  const verifier = sanctumMcp(sanctum)
  const app = express()

  app.post('/mcp', requireBearerAuth({ verifier, requiredScopes: ['mcp'] }), async (req, res) => {
    const server = new McpServer({ name: 'shop', version: '1.0.0' })
    server.registerTool('whoami', { description: 'Names the owner of the token.' }, ({ authInfo }) => {
      const { user } = verifier.authOf(authInfo)
      return { content: [{ type: 'text', text: user.name }] }
    })
    const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined })
    res.on('close', () => server.close())
    await server.connect(transport)
    await transport.handleRequest(req, res)
  })
  app.all('/mcp', (_req, res) => res.sendStatus(405))

  const guard = sanctumExpress(sanctum)
  app.get('/api/user', guard.auth(), (req, res) => res.json({ name: guard.authOf(req).user.name }))
  return app
}
