// A second process of an app: peer.ts ENGINE URL. It answers each message `[id, command, args]` from its parent.
import Libsql from 'libsql'
import mysql from 'mysql2'
import pg from 'pg'
import { mongoStore } from 'sanctum-ts/mongodb'
import { sqlStore } from 'sanctum-ts/sql'
import { createApp } from '../../support/app.ts'

const [engine, url] = process.argv.slice(2)

// Each connection is in a time zone that is neither this process's nor the server's.
const db = await {
  mongodb: async () => new (await import('mongodb')).MongoClient(url).db(),
  sqlite: () => new Libsql(url, { timeout: 30_000 }),
  postgres: () => new pg.Pool({ connectionString: url, options: '-c timezone=America/St_Johns' }),
  mysql: () =>
    mysql.createPool({ uri: url, timezone: '+02:00' }).on('connection', (each) => each.query("set time_zone='-03:30'")),
}[engine]()

let app

const commands = {
  async start(options = {}) {
    await app?.sanctum.close()
    app = createApp({ ...options, store: engine === 'mongodb' ? mongoStore(db) : sqlStore(db) })
    app.app.get('/limited', app.guard.rateLimit({ limit: 10, window: '1m' }), (c) => c.text('ok'))
  },
  async fetch(target, init) {
    const response = await app.app.fetch(new Request(target, init), {
      incoming: { socket: { remoteAddress: '203.0.113.1' } },
    })
    return { status: response.status, headers: [...response.headers], body: await response.text() }
  },
  advance: (by) => app.clock.advance(by),
  errors: () => app.errors.map(String),
  offset: () => new Date().getTimezoneOffset(),
  migrate: () => app.store.migrate(),
  flush: () => app.sanctum.close(),
  createToken: (...args) => app.sanctum.createToken(app.alice, ...args),
  createTokenPair: () => app.sanctum.createTokenPair(app.alice, 'phone'),
  refresh: (token) => app.sanctum.refresh(token),
  verify: async (token) => (await app.sanctum.verifyToken(token))?.currentAccessToken() ?? null,
  verifyAll: (tokens) => Promise.all(tokens.map(commands.verify)),
  list: () => app.sanctum.tokens(app.alice).list(),
  revoke: (id) => app.sanctum.tokens(app.alice).revoke(id),
  update: (id, changes) => app.sanctum.tokens(app.alice).update(id, changes),
  revokeToken: (token) => app.sanctum.revokeToken(token),
  revokeOthers: (except) => app.sanctum.tokens(app.alice).revokeAll({ except }),
  revokeAll: () => app.sanctum.revokeAll(app.alice),
}

process.on('message', async ([id, command, args]) => {
  try {
    process.send([id, null, await commands[command](...args)])
  } catch (error) {
    process.send([id, error.message])
  }
})
process.on('disconnect', () => process.exit())
