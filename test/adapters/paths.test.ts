// Routers differ on case, escapes and doubled slashes, so each adapter is sent each spelling exactly as it is written.
import { once } from 'node:events'
import { request } from 'node:http'
import { memoryStore } from 'sanctum-ts'
import { expect, onTestFinished, test } from 'vitest'
import { createPeople, PASSWORD, SPA } from '../support/app.ts'
import { BUILDERS, listen } from './apps.ts'

const spellingsOf = (path) => [
  path,
  `/${path}`,
  `${path}/`,
  `${path};x`,
  `${path}?x`,
  `/.${path}`,
  `/x/..${path}`,
  path.toUpperCase(),
  `/%${path.charCodeAt(1).toString(16)}${path.slice(2)}`,
]

test.each(Object.keys(BUILDERS))('no spelling of a path dodges the throttle, CSRF or the guard on %s', async (name) => {
  const routes = { login: true, mobileToken: true, user: true }
  const { users } = createPeople()
  const options = { store: memoryStore(), users, routes, stateful: [SPA], passwords: { cost: 4 }, now: () => 0 }
  const { server, port } = await listen(name, options, { prefix: '', parser: false })
  onTestFinished(() => server.close().closeAllConnections())

  async function statusOf(method, path, { password = PASSWORD, headers = {} } = {}) {
    const body = JSON.stringify({ email: 'alice@example.test', password, device_name: 'phone' })
    const all = { 'content-type': 'application/json', origin: SPA, ...headers }
    const sent = request({ host: '127.0.0.1', port, method, path, headers: all, agent: false })
    const [answer] = await once(sent.end(method === 'POST' ? body : undefined), 'response')
    return answer.resume().statusCode
  }
  /** A spelling that the router takes for another path is a 404. The path as written never is, with a query or without. */
  async function outcomes(method, path, more?) {
    const statuses = await Promise.all(spellingsOf(path).map((spelling) => statusOf(method, spelling, more)))
    for (const at of [0, 4]) expect(statuses[at]).not.toBe(404)
    return [...new Set(statuses)].filter((status) => status !== 404)
  }

  expect(await outcomes('GET', '/api/user')).toEqual([401])
  expect(await outcomes('POST', '/echo')).toEqual([401])
  expect(await outcomes('POST', '/login')).toEqual([419])
  for (let n = 0; n < 5; n++) await statusOf('POST', '/api/sanctum/token', { password: 'nope' })
  expect(await outcomes('POST', '/api/sanctum/token')).toEqual([429])
  expect(await outcomes('POST', '/login', { headers: { 'sec-fetch-site': 'same-origin' } })).toEqual([429])
})
