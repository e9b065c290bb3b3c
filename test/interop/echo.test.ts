import { randomBytes } from 'node:crypto'
import Pusher from 'pusher'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { clientOf, useChromium } from './support/browser.ts'
import { ALICE, JOURNEY, journey } from './support/journey.ts'
import { startApi, startPages } from './support/servers.ts'
import { startSoketi } from './support/soketi.ts'

const APP = { id: 'notes', key: 'notes-key', secret: 'notes-secret' }
const encryptionKey = randomBytes(32).toString('base64')

describe.skipIf(lacks('chromium'))('Laravel Echo against Soketi', () => {
  const open = useChromium()
  let soketi
  beforeAll(async () => {
    soketi = await startSoketi(APP)
  })
  afterAll(() => soketi?.stop())

  function broadcast(channel, text) {
    const { host, port } = soketi
    const pusher = new Pusher({ ...APP, appId: APP.id, host, port, encryptionMasterKeyBase64: encryptionKey })
    return pusher.trigger(channel, 'App\\Events\\NoteAdded', { text })
  }

  async function start(settings, secret = APP.secret) {
    const spa = (await startPages()).origin('localhost')
    const api = await startApi({
      ...(settings.tokens ? { cors: { tokenOrigins: [spa] } } : { stateful: [spa] }),
      routes: { broadcasting: true },
      broadcasting: { key: APP.key, secret, encryptionKey },
    })
    api.sanctum.channel('users.{id}', (user, { id }) => String(user.id) === id)
    api.sanctum.channel('rooms.{id}', ({ name }) => ({ name }))
    const server = { key: APP.key, host: soketi.host, port: soketi.port }
    const visit = () => open(`${spa}/pages/echo`, { api: api.origin('localhost'), soketi: server, ...settings })
    return { api, visit }
  }

  test.each([
    { via: 'session', authorizer: 'axios' },
    { via: 'token', authorizer: 'pusher-js' },
    { via: 'session', authorizer: 'sanctum-ts' },
    { via: 'token', authorizer: 'sanctum-ts' },
  ])(`with a $via and the authorizer of $authorizer ${JOURNEY}, and listens only while logged in`, async (setting) => {
    const { via, authorizer } = setting
    const { api, visit } = await start({ authorizer, tokens: via === 'token' })
    const client = clientOf(await visit())

    async function expectRefusal(channel, status) {
      expect(await client.subscribe('private', channel)).toHaveProperty('refused')
      const answers = api.requests.filter(({ method, path }) => method === 'POST' && path === '/api/broadcasting/auth')
      expect(answers.at(-1).status).toBe(status)
    }

    async function atEachStop(name) {
      await client.connect()
      if (!name) return expectRefusal('users.1', 401)
      await expectRefusal('users.2', 403)
      expect(await client.subscribe('private', 'users.1')).toBe(true)
      expect(await client.subscribe('encryptedPrivate', 'users.1')).toBe(true)
      expect(await client.subscribe('join', 'rooms.1')).toEqual([{ name }])
      // Bob's goes first, so that it would be among the others if it came at all.
      await broadcast('private-users.2', 'for Bob')
      await broadcast('private-users.1', 'plain')
      await broadcast('private-encrypted-users.1', 'sealed')
      await broadcast('presence-rooms.1', 'for all')
      await expect.poll(() => client.heard()).toEqual(['rooms.1: for all', 'users.1: plain', 'users.1: sealed'])
    }
    await journey(client, api, { via, atEachStop })
  })

  test('members of a presence channel see each other', async () => {
    const { visit } = await start({ authorizer: 'axios' })
    const [alice, bob] = [clientOf(await visit()), clientOf(await visit())]
    await alice.logIn(ALICE)
    await bob.logIn({ ...ALICE, email: 'bob@example.test' })
    await Promise.all([alice.connect(), bob.connect()])

    expect(await alice.subscribe('join', 'rooms.2')).toEqual([{ name: 'Alice' }])
    expect(await bob.subscribe('join', 'rooms.2')).toEqual([{ name: 'Alice' }, { name: 'Bob' }])
    await expect.poll(() => alice.heard()).toEqual(['rooms.2: Bob joined'])
  })

  test('Soketi refuses a signature made with another secret', async () => {
    const { api, visit } = await start({ authorizer: 'axios' }, 'another-secret')
    const client = clientOf(await visit())
    await client.logIn(ALICE)
    await client.connect()
    expect(await client.subscribe('private', 'users.1')).toEqual({ refused: 401 })
    expect(api.requests.at(-1)).toMatchObject({ path: '/api/broadcasting/auth', status: 200 })
  })
})
