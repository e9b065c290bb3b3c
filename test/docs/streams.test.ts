// The server of docs/streams.md runs in a process of its own. This one revokes, through the SQLite file that they share.
import { once } from 'node:events'
import Database from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { HASH, SPA } from '../support/app.ts'
import { startSite } from './site.ts'

const INSTANCE = `
import Database from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
const db = new Database('shared.sqlite')
db.exec('pragma journal_mode = wal; pragma busy_timeout = 5000')
db.exec('create table users (id integer primary key, email text, password text)')
await sqlStore(db).migrate()
const options = { stateful: ['localhost:3000'], routes: { login: true }, passwords: { cost: 4 } }
export const sanctum = createSanctum({ store: sqlStore(db), users: sqlUsers(db), ...options })`

let [site, db, sanctum] = []
beforeAll(async () => {
  site = await startSite('docs/streams.md', { 'sanctum.ts': INSTANCE })
  db = new Database(site.pathOf('shared.sqlite'))
  db.exec('pragma busy_timeout = 5000')
  for (const id of [1, 2, 3, 4]) db.exec(`insert into users values (${id}, '${id}@example.test', '${HASH}')`)
  sanctum = createSanctum({ store: sqlStore(db), users: sqlUsers(db) })
}, 60_000)
afterAll(async () => {
  db?.close()
  await site?.stop()
})

const tokenOf = async (id) => ({
  authorization: `Bearer ${(await sanctum.createToken({ id }, 'feed')).plainTextToken}`,
})

async function sessionOf(id) {
  const spa = await site.browser()
  await spa.logIn(`${id}@example.test`)
  return { origin: SPA, cookie: [...spa.jar].map((pair) => pair.join('=')).join('; ') }
}

async function openSocket(headers) {
  const socket = new WebSocket(site.base.replace('http', 'ws'), { headers })
  await once(socket, 'open')
  onTestFinished(() => socket.terminate())
  return { socket, closed: once(socket, 'close').then(([code]) => code) }
}

async function connect(headers) {
  const { body } = await fetch(`${site.base}/api/events`, { headers })
  const events = body.pipeThrough(new TextDecoderStream()).getReader()
  onTestFinished(() => events.cancel())
  const { socket, closed } = await openSocket(headers)
  return {
    /** What is sent on the socket comes back on the stream. */
    async echo(text) {
      socket.send(text)
      expect((await events.read()).value).toBe(`data: ${text}\n\n`)
    },
    ended: async () => [(await events.read()).done, await closed],
  }
}

test('a revocation in another process closes the stream and the socket, and no one else’s', async () => {
  const [kept, ...revoked] = await Promise.all([await tokenOf(3), await tokenOf(1), await sessionOf(2)].map(connect))
  for (const each of [kept, ...revoked]) await each.echo('before')
  await sanctum.tokens({ id: 1 }).revokeAll()
  await sanctum.sessions({ id: 2 }).revokeAll()
  for (const each of revoked) expect(await each.ended()).toEqual([true, 1008])
  await kept.echo('after')
}, 60_000)

test('a message that follows a revocation is not acted on', async () => {
  const { socket, closed } = await openSocket(await tokenOf(4))
  const answers = []
  socket.on('message', (answer) => answers.push(String(answer))).send('before')
  await once(socket, 'message')
  await sanctum.revokeAll({ id: 4 })
  socket.send('after')
  expect([await closed, answers]).toEqual([1008, ['sent']])
})

test('a guest, and a cookie from another site, get neither', async () => {
  for (const headers of [{}, { ...(await sessionOf(3)), origin: 'https://other.example' }]) {
    expect((await fetch(`${site.base}/api/events`, { headers })).status).toBe(401)
    await expect(openSocket(headers)).rejects.toThrow('401')
  }
})
