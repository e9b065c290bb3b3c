import { createMcpHandler, McpServer, requireBearerAuth } from '@modelcontextprotocol/server'
import { sanctumMcp } from 'sanctum-ts/mcp'
import { sanctum } from './sanctum.js'

const verifier = sanctumMcp(sanctum)
const gate = requireBearerAuth({ verifier, requiredScopes: ['mcp'] })

const mcp = createMcpHandler(({ authInfo }) => {
  const { user } = verifier.authOf(authInfo)
  const server = new McpServer({ name: 'shop', version: '1.0.0' })
  server.registerTool('whoami', { description: 'Names the owner of the token.' }, () => ({
    content: [{ type: 'text', text: user.name }],
  }))
  return server
})

export async function handleMcp(request: Request): Promise<Response> {
  const authInfo = await gate(request)
  return authInfo instanceof Response ? authInfo : mcp.fetch(request, { authInfo })
}
