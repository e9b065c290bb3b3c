// A stand-in for Neon's HTTP endpoint. It runs each statement on the PostgreSQL that the real client names.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { neonConfig } from '@neondatabase/serverless'
import pg from 'pg'

const AS_TEXT = { getTypeParser: () => (text) => text }

/** Gives the address for `neon()`. */
export async function startNeon(url) {
  const pool = new pg.Pool({ connectionString: url })
  const server = createServer(async (request, response) => {
    const { query, params } = await json(request)
    try {
      // As at Neon, the extended protocol allows one statement a call.
      const asked = { text: query, values: params, rowMode: 'array', types: AS_TEXT, queryMode: 'extended' }
      const { command, rowCount, rows, fields } = await pool.query(asked)
      response.end(JSON.stringify({ command, rowCount, rows, fields }))
    } catch (error) {
      response.writeHead(400).end(JSON.stringify({ ...error, message: error.message }))
    }
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  neonConfig.fetchEndpoint = (_, port) => `http://127.0.0.1:${port}/sql`
  return {
    url: `postgres://user:password@127.0.0.1:${server.address().port}/app`,
    async stop() {
      server.close().closeAllConnections()
      await pool.end()
    },
  }
}
