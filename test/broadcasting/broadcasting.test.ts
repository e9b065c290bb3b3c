import { createHmac } from 'node:crypto'
import { actingAs } from 'sanctum-ts/testing'
import { expect, test } from 'vitest'
import { createApp, HASH } from '../support/app.ts'
import { vectors } from '../support/fixtures.ts'

const { key, secret, encryption_master_key_base64: encryptionKey, ...cases } = vectors.pusher

function setUp(broadcasting = {}) {
  const owners = { team: { find: () => undefined } }
  const app = createApp({
    owners,
    broadcasting: { key, secret, encryptionKey, ...broadcasting },
    routes: { broadcasting: true },
  })
  const ask = (channel_name, { user = app.alice, socket_id = '1.1', path = 'auth', ownerType } = {}) =>
    app
      .browser()
      .post(`/api/broadcasting/${path}`, { channel_name, socket_id }, actingAs(app.sanctum, user, [], { ownerType }))
  return { ...app, ask }
}

test.each(cases.private)('agrees with Pusher on $channel for $socket_id', async ({ channel, socket_id, output }) => {
  const { sanctum, ask } = setUp()
  sanctum.channel('{a}.{b}', () => true)
  const answer = await ask(channel, { socket_id })
  if (output) expect(answer.json).toEqual(output)
  else expect(answer.status).toBe(422)
})

test.each(cases.presence)('signs the presence data that it sends for user $user_id', async (vector) => {
  const { channel, socket_id, user_id, user_info, output } = vector
  const { sanctum, ask } = setUp()
  sanctum.channel('chat.{room}', () => user_info ?? true)
  const { auth, channel_data } = (await ask(channel, { socket_id, user: { id: user_id } })).json
  // For a rule that says only true, Laravel sends that as user_info, and Reverb needs the field.
  expect(JSON.parse(channel_data)).toEqual({ user_info: true, ...JSON.parse(output.channel_data) })
  expect(auth).toBe(
    `${key}:${createHmac('sha256', secret).update(`${socket_id}:${channel}:${channel_data}`).digest('hex')}`,
  )
})

test.each(cases.user_auth)(
  "agrees with Pusher on user sign-in, and the id is the user's own",
  async ({ socket_id, output }) => {
    const { ask } = setUp({ userData: ({ name }) => ({ id: 'someone else', name }) })
    expect((await ask(undefined, { socket_id, path: 'user-auth' })).json).toEqual(output)
  },
)

test.each([false, null, undefined, 0, 1, 'true', []])('a rule that gives %j refuses', async (verdict) => {
  const { sanctum, ask } = setUp()
  sanctum.channel('room', async () => verdict)
  expect((await ask('private-room')).reason).toBe('channel_denied')
})

test('a channel admits users alone unless it names other owners, who get ids of their own', async () => {
  const { sanctum, ask } = setUp()
  sanctum.channel('users.{id}', () => true)
  sanctum.channel('teams.{id}', (team, { id }) => String(team.id) === id, { owners: ['team'] })
  const team = { user: { id: 1 }, ownerType: 'team' }
  expect((await ask('private-users.1', team)).reason).toBe('channel_denied')
  expect((await ask('private-teams.1')).reason).toBe('channel_denied')
  expect((await ask(undefined, { ...team, path: 'user-auth' })).reason).toBe('owner_not_allowed')
  expect((await ask('presence-teams.1', team)).json.channel_data).toBe('{"user_id":"team:1","user_info":true}')
})

test('a rule that gives the whole user shows the members no password hash', async () => {
  const { sanctum, alice, ask } = setUp()
  sanctum.channel('room', () => alice)
  const { text } = await ask('presence-room')
  expect(text).toContain('Alice')
  expect(text).not.toContain(HASH)
})

test('an encrypted channel without a key is refused by name', async () => {
  const { sanctum, ask } = setUp({ encryptionKey: undefined })
  sanctum.channel('room', () => true)
  expect((await ask('private-encrypted-room')).json.message).toContain('encryptionKey')
})

test.each(['private-orders.{id}', 'orders.*', 'a{b}{c}', ''])('the pattern %j throws at once', (pattern) => {
  expect(() => setUp().sanctum.channel(pattern, () => true)).toThrow('channel pattern')
})

test('a rule can ask what the token may do', async () => {
  const { sanctum, ask } = setUp()
  sanctum.channel('{name}', (_user, { name }, auth) =>
    name === 'open' ? auth.tokenCant('listen') : auth.tokenCan('listen'),
  )
  expect([(await ask('private-open')).status, (await ask('private-closed')).status]).toEqual([200, 403])
})

test('a wider pattern does not open a channel that an earlier one keeps for other owners', async () => {
  const { sanctum, ask } = setUp()
  sanctum.channel('chat.staff', () => true, { owners: ['team'] })
  sanctum.channel('chat.{room}', () => true)
  sanctum.channel('chat.{room}', () => true, { owners: ['team'] })
  const answers = [
    await ask('private-chat.staff'),
    await ask('private-chat.a'),
    await ask('private-chat.a', { ownerType: 'team' }),
  ]
  expect(answers.map(({ status }) => status)).toEqual([403, 200, 200])
})
