// server.js ADAPTER PORT: serves the app with the runtime's own server and SQLite driver, over dump.sql.
import { readFileSync } from 'node:fs'
import { sqlStore } from 'sanctum-ts/sql'
import { adapters, sanctumOver } from './app.js'

const [adapter, port] = process.argv.slice(2)
const { Database, DatabaseSync } = await import(globalThis.Bun ? 'bun:sqlite' : 'node:sqlite')
const db = new (DatabaseSync ?? Database)(':memory:')
db.exec(readFileSync('dump.sql', 'utf8'))
await sqlStore(db).migrate()

const fetch = adapters[adapter](sanctumOver(db))
const address = { hostname: '127.0.0.1', port: Number(port) }
if (globalThis.Deno) Deno.serve({ ...address, onListen() {} }, fetch)
else if (globalThis.Bun) Bun.serve({ ...address, fetch })
else (await import('@hono/node-server')).serve({ ...address, fetch })
