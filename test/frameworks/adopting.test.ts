// The app of docs/adopting.md, with the packages that it is leaving.
import { once } from 'node:events'
import bcrypt from 'bcrypt'
import jwt from 'jsonwebtoken'
import { actingAs } from 'sanctum-ts/testing'
import { expect, test } from 'vitest'
import { createBrowser, createPeople, PASSWORD } from '../support/app.ts'
import { createApp } from './recipes/adopting/app.ts'

const SECRET = 'only for this test'

async function start(onTestFinished) {
  const { users, alice, bob } = createPeople()
  Object.assign(alice, { role: 'admin', password: await bcrypt.hash(PASSWORD, 4) })
  const updatePassword = (_, password) => Object.assign(alice, { password })
  const { app, sanctum } = createApp({ ...users, updatePassword }, SECRET)
  const server = app.listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  const base = `http://127.0.0.1:${server.address().port}`
  const phone = createBrowser(fetch, { base, origin: '' })
  const statusOf = async (headers) => (await phone.post('/api/reports', {}, headers)).status
  const withToken = (token) => statusOf({ authorization: `Bearer ${token}` })
  return { sanctum, alice, bob, phone, statusOf, withToken, spa: createBrowser(fetch, { base }) }
}

test('JWTs and our tokens both pass the role guard, and nothing else does', async ({ onTestFinished }) => {
  const { sanctum, alice, bob, phone, statusOf, withToken } = await start(onTestFinished)
  const { token } = (await phone.post('/api/login', { email: alice.email, password: PASSWORD })).json
  expect([await withToken(token), await withToken(jwt.sign({ sub: '1' }, SECRET))]).toEqual([200, 200])
  expect([await withToken(jwt.sign({ sub: '1' }, 'another')), await withToken('1|x'), await statusOf()]).toEqual([
    401, 401, 401,
  ])
  expect([await statusOf(actingAs(sanctum, bob)), await withToken(jwt.sign({ sub: '2' }, SECRET))]).toEqual([403, 403])
})

test("Passport's session stays valid, needs CSRF proof, and ends at our logout", async ({ onTestFinished }) => {
  const { spa } = await start(onTestFinished)
  await spa.post('/old-login', {})
  expect((await spa.post('/api/reports', {})).status).toBe(419)
  await spa.get('/sanctum/csrf-cookie')
  expect((await spa.post('/api/reports', {})).json).toEqual({ name: 'Alice' })
  expect([(await spa.post('/logout', {})).status, (await spa.post('/api/reports', {})).status]).toEqual([204, 401])
})

test("npm's bcrypt reads a rehashed password and a new one", async ({ onTestFinished }) => {
  const { sanctum, alice, spa } = await start(onTestFinished)
  expect([(await spa.logIn()).status, bcrypt.getRounds(alice.password)]).toEqual([204, 10])
  for (const hash of [alice.password, await sanctum.hashPassword(PASSWORD)])
    expect(await bcrypt.compare(PASSWORD, hash)).toBe(true)
})
