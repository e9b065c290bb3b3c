import { memoryStore } from 'sanctum-ts'
import { expect, test } from 'vitest'
import { createShop, secondFactor } from './shop.ts'

async function issued(options?) {
  const shop = createShop()
  const resets = shop.sanctum.tickets('reset')
  return { ...shop, resets, secret: await resets.issue(shop.alice, options) }
}

test('a ticket is safe in a URL, and can be looked at until it is redeemed once', async () => {
  const { resets, secret, record } = await issued({ data: { team: 7 } })
  const events = record('ticket')
  const found = { user: expect.objectContaining({ name: 'Alice' }), data: { team: 7 } }
  expect(secret).toMatch(/^[A-Za-z0-9]{48}$/)
  expect([await resets.peek(secret), await resets.peek(secret)]).toEqual([found, found])
  expect((await Promise.all([1, 2, 3].map(() => resets.redeem(secret)))).filter(Boolean)).toEqual([found])
  expect([await resets.peek(secret), events]).toMatchObject([
    null,
    [['ticket', { ownerId: '1', action: 'redeemed', purpose: 'reset' }]],
  ])
})

test('only its hash is stored, and its user shows no password', async () => {
  const store = memoryStore()
  const stored = []
  const { sanctum, alice } = createShop({
    store: { ...store, tickets: { ...store.tickets, insert: (row) => stored.push(row) && store.tickets.insert(row) } },
  })
  const secret = await sanctum.tickets('reset').issue(alice)
  expect(JSON.stringify([stored, await sanctum.tickets('reset').peek(secret)])).not.toMatch(
    new RegExp(`${secret}|\\$2y`),
  )
  expect(await sanctum.tickets('reset').peek(stored[0].id)).toBeNull()
})

test('it serves no other purpose, and is no credential', async () => {
  const { sanctum, secret, withToken, resets } = await issued()
  expect([
    await sanctum.tickets('link').redeem(secret),
    await sanctum.refresh(secret),
    (await withToken(secret)).status,
  ]).toEqual([null, null, 401])
  expect(await resets.peek(secret)).not.toBeNull()
})

test("redeeming ends the owner's others of that purpose alone", async () => {
  const { sanctum, resets, secret, alice, bob } = await issued()
  const [twin, bobs, link] = [
    await resets.issue(alice),
    await resets.issue(bob),
    await sanctum.tickets('link').issue(alice),
  ]
  await resets.redeem(secret)
  expect(
    [await resets.peek(twin), await resets.peek(bobs), await sanctum.tickets('link').peek(link)].map(Boolean),
  ).toEqual([false, true, true])
})

test.each([
  ['its expiry', ({ clock }) => clock.advance('30m')],
  ['revokeAll', ({ sanctum, alice }) => sanctum.revokeAll(alice)],
  ['a change of password', ({ alice }) => Object.assign(alice, { password: 'another' })],
  ['a change of address', ({ alice }) => Object.assign(alice, { email: 'new@example.test' })],
  ['its owner', ({ rows }) => rows.shift()],
])('it ends with %s', async (_, end) => {
  const made = await issued({ expiresIn: '30m' })
  made.clock.advance('29m')
  expect(await made.resets.peek(made.secret)).not.toBeNull()
  await end(made)
  expect(await made.resets.redeem(made.secret, { allowInactive: true })).toBeNull()
})

test('one that is sent to an address which has just changed proves nothing', async () => {
  const { resets, alice, errors } = await issued()
  const asRead = { ...alice }
  alice.email = 'victim@example.test'
  expect([await resets.peek(await resets.issue(asRead)), errors[0]?.message]).toEqual([
    null,
    expect.stringContaining('out of date'),
  ])
})

test("an inactive owner's gives null and stays, unless the call allows that", async () => {
  const { resets, alice } = await issued()
  alice.banned = true
  const secret = await resets.issue(alice)
  expect([await resets.redeem(secret), (await resets.redeem(secret, { allowInactive: true }))?.user.id]).toEqual([
    null,
    1,
  ])
})

test('a login from it gets no session once the password has changed', async () => {
  const { sanctum, guard, app, alice, guest } = createShop()
  const links = sanctum.tickets('link')
  const secret = await links.issue(alice)
  app.post('/late', async (c) => {
    const { user } = await links.redeem(secret)
    alice.password = 'another'
    return c.json(await guard.login(c, user))
  })
  const spa = await guest()
  expect([(await spa.post('/late')).reason, (await spa.get('/api/user')).status]).toEqual(['session_expired', 401])
})

test('bad input is null or a named error', async () => {
  const { sanctum, resets, alice, secret } = await issued()
  for (const odd of [undefined, '', [secret], { $ne: '' }, `${secret} `]) expect(await resets.redeem(odd)).toBeNull()
  expect((await resets.peek(await resets.issue(alice, { data: 'x'.repeat(2046) }))).data).toHaveLength(2046)
  await expect(resets.issue(alice, { data: 'x'.repeat(2047) })).rejects.toThrow('2048 bytes')
  await expect(resets.issue({ id: 9 })).rejects.toMatchObject({ reason: 'owner_inactive' })
  expect(() => sanctum.tickets('challenge x')).toThrow('purpose')
  const without = createShop({ store: { ...memoryStore(), tickets: undefined } }).sanctum
  await expect(without.tickets('reset').issue(alice)).rejects.toThrow('no tickets')
})

test('on a phone, a wrong code uses no link up, and a revocation after the right one gives no token', async () => {
  const { sanctum, alice } = createShop({ secondFactor })
  const tickets = sanctum.tickets('link')
  alice.totp = true
  async function enter(secret, code, between = () => {}) {
    const { user } = await tickets.peek(secret)
    await sanctum.confirmSecondFactor(user, { code })
    expect(await tickets.redeem(secret)).not.toBeNull()
    await between()
    return sanctum.createToken(user, 'phone')
  }
  const secret = await tickets.issue({ id: 1 })
  await expect(enter(secret, '100')).rejects.toMatchObject({ reason: 'bad_credentials' })
  expect(await sanctum.verifyToken((await enter(secret, '700')).plainTextToken)).not.toBeNull()
  const late = enter(await tickets.issue({ id: 1 }), '701', () => sanctum.revokeAll({ id: 1 }))
  await expect(late).rejects.toMatchObject({ reason: 'session_expired' })
})
