// An API over the built package that drops every fifth refresh answer, and can die between a refresh's two writes.
import { createServer } from 'node:http'
import { createSanctum, memoryStore } from 'sanctum-ts'
import { sanctumNode } from 'sanctum-ts/node'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore } from 'sanctum-ts/sql'

const { engine, url, redisUrl, port } = JSON.parse(process.env.SETUP)

const open = {
  memory: async () => memoryStore(),
  async sqlite() {
    const db = new (await import('libsql')).default(url)
    // The process dies here and the machine does not, so nothing need wait for the disk.
    db.exec('pragma journal_mode = wal; pragma synchronous = off')
    return sqlStore(db)
  },
  postgres: async () => sqlStore(new (await import('pg')).default.Pool({ connectionString: url })),
  mysql: async () => sqlStore((await import('mysql2')).createPool(url)),
}
let store = await open[engine]()
if (redisUrl) store = redisStore(new (await import('ioredis')).Redis(redisUrl), { tokens: store })
await store.migrate()

let now = Number(process.env.NOW)
let dieAfterWrite = false

/** A memory store would die with its process, so there the refresh alone stops for good, and the connections break. */
function die() {
  if (engine !== 'memory') process.kill(process.pid, 'SIGKILL')
  server.closeAllConnections()
  process.send('crashed')
  return new Promise(() => {})
}

for (const [table, method] of [
  [store.families, 'advance'],
  [store.tokens, 'replace'],
]) {
  const write = table[method].bind(table)
  table[method] = async (...given) => {
    const result = await write(...given)
    if (!dieAfterWrite) return result
    dieAfterWrite = false
    return die()
  }
}

const sanctum = createSanctum({
  store,
  users: { find: (id) => ({ id: Number(id) }) },
  now: () => now,
  storeTimeout: '5m',
  refresh: { grace: '1m' },
  routes: { refresh: true, user: true },
})
const listener = sanctumNode(sanctum).middleware((_, res) => res.writeHead(404).end())

let refreshes = 0
const server = createServer((req, res) => {
  if (req.url === '/api/sanctum/refresh' && ++refreshes % 5 === 0) res.end = () => res.destroy()
  listener(req, res)
})

process.on('message', async (message) => {
  if (message.logIn) {
    const pair = await sanctum.createTokenPair({ id: message.logIn }, 'phone')
    return process.send({ token: pair.plainTextToken, refresh_token: pair.refreshToken })
  }
  ;({ now, dieAfterWrite } = message)
  process.send('ready')
})
process.on('disconnect', () => process.exit())
server.listen(port, '127.0.0.1', () => process.send('ready'))
