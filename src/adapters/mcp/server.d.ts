// As much of version 2 of the MCP SDK as we use. It is an optional peer.

declare module '@modelcontextprotocol/server' {
  export class OAuthError extends Error {
    constructor(code: string, message: string)
  }
}
