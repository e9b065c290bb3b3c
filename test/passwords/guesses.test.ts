import { memoryStore } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { createApp, createPeople, HASH, PASSWORD } from '../support/app.ts'

const ALICE = 'alice@example.test'
const guess = (client, email = ALICE, password = 'nope', headers = {}) =>
  client.post('/api/sanctum/token', { email, password, device_name: 'phone' }, headers)

describe('accountThrottle', () => {
  async function underAttack(before = async (_) => {}) {
    const made = createApp({ passwords: { accountThrottle: { limit: 6 } } })
    const known = made.browser()
    await known.logIn()
    await before(made)
    const statuses = []
    for (let n = 1; n <= 7; n++) statuses.push((await guess(made.browser({ address: `198.51.100.${n}` }))).status)
    return { ...made, known, statuses }
  }

  test('stops guesses from many addresses at one account, until its window ends', async () => {
    const { statuses, browser, clock } = await underAttack()
    expect(statuses).toEqual([422, 422, 422, 422, 422, 422, 429])
    expect([(await browser().logIn()).status, (await browser().logIn('bob@example.test')).status]).toEqual([429, 204])
    clock.advance('1h')
    expect((await browser().logIn()).status).toBe(204)
  })

  test('lets the owner in from a browser that has logged in before, even from the address of the attack', async () => {
    const { known, browser } = await underAttack()
    for (let n = 0; n < 6; n++) await guess(browser())
    await known.post('/logout')
    expect((await known.logIn()).status).toBe(204)
  })

  test("gives no more guesses for the cookie of the guesser's own account, or for an invented one", async () => {
    const { browser } = await underAttack()
    const [bobs, forged] = [browser(), browser()]
    await bobs.logIn('bob@example.test')
    forged.jar.set('sanctum_device', 'a'.repeat(43))
    expect([(await guess(bobs)).status, (await guess(forged)).status]).toEqual([429, 429])
  })

  test('does not fail a login whose browser cannot be noted, and tells the developer', async () => {
    const store = memoryStore()
    store.notes.put = () => Promise.reject(new Error('disk full'))
    const errors = []
    const { browser } = createApp({
      store,
      passwords: { accountThrottle: true },
      onError: (e) => errors.push(e.message),
    })
    expect([(await browser().logIn()).status, errors]).toEqual([204, [expect.stringContaining('disk full')]])
  })

  test('limits a known browser too', async () => {
    const { known, clock } = await underAttack()
    const statuses = []
    for (let n = 0; n < 7; n++) statuses.push((await guess(known)).status) && clock.advance('1m')
    expect(statuses).toEqual([422, 422, 422, 422, 422, 422, 429])
  })

  test('gives all browsers from before a change of password one limit, which no stranger can use up', async () => {
    const { browser, alice, sanctum } = createApp({ passwords: { accountThrottle: { limit: 6 } } })
    const [owners, ...thiefs] = Array.from({ length: 8 }, () => browser())
    for (const each of [owners, ...thiefs]) await each.logIn()
    alice.password = await sanctum.hashPassword('another')
    for (let n = 1; n <= 7; n++) await guess(browser({ address: `198.51.100.${n}` }))
    expect((await owners.logIn(ALICE, { password: 'another' })).status).toBe(204)

    const statuses = []
    for (const each of thiefs) statuses.push((await guess(each)).status)
    expect(statuses).toEqual([422, 422, 422, 422, 422, 422, 429])
    expect((await owners.logIn(ALICE, { password: 'another' })).status).toBe(204)
  })

  test('takes a browser for a stranger once its address belongs to another user', async () => {
    const { known } = await underAttack(async ({ alice, bob }) => {
      ;[alice.email, bob.email] = ['old@example.test', ALICE]
    })
    expect((await guess(known, ALICE, PASSWORD)).status).toBe(429)
  })

  test('sets its cookie for a right password alone, out of reach of script', async () => {
    const spa = createApp({ passwords: { accountThrottle: true } }).browser({ base: 'https://api.test' })
    expect((await spa.logIn(ALICE, { password: 'nope' })).cookies).toEqual([])
    expect((await spa.logIn()).cookies.at(-1)).toMatch(
      /^__Host-sanctum_device=[\w-]{43}; Max-Age=31536000; Path=\/; HttpOnly; Secure/,
    )
  })
})

test('addressThrottle stops one address that tries many accounts, and its own logins neither count nor clear it', async () => {
  const { browser } = createApp({ passwords: { addressThrottle: { limit: 3 } } })
  const client = browser()
  const statuses = []
  for (const n of [1, 2, 3])
    statuses.push((await client.logIn()).status, (await guess(client, `${n}@example.test`)).status)
  expect([...statuses, (await guess(client, '4@example.test')).status]).toEqual([204, 422, 204, 422, 204, 422, 429])
  expect((await browser({ address: '198.51.100.1' }).logIn()).status).toBe(204)
})

test('our own 503 is no failed guess, and forgives none', async () => {
  const { users } = createPeople()
  let isDown = false
  const findByEmail = (email) => (isDown ? Promise.reject(new Error('down')) : users.findByEmail(email))
  // The address is counted before the user is looked up.
  const passwords = { addressThrottle: { limit: 5, window: '1m' } }
  const client = createApp({ users: { ...users, findByEmail }, passwords }).browser()
  const statuses = []
  for (isDown of [false, false, false, false, true, true, true, false, false])
    statuses.push((await guess(client)).status)
  expect(statuses).toEqual([422, 422, 422, 422, 503, 503, 503, 422, 429])
})

describe('the developer hears once that anyone can lock an account', () => {
  async function heardAfterSix(options, address, headers) {
    const { browser, errors } = createApp(options)
    for (let n = 0; n < 6; n++) await guess(browser({ address }), ALICE, 'nope', headers)
    return errors.map(({ message }) => message)
  }

  test.each([
    ['there is no address', {}, null, {}],
    ["the address is a proxy's", {}, '10.0.0.2', { 'x-forwarded-for': '198.51.100.7' }],
    [
      "the address is Fly's",
      { trustProxy: 1 },
      '172.16.0.2',
      { 'x-forwarded-for': '198.51.100.7, 66.241.124.1', 'fly-client-ip': '198.51.100.7' },
    ],
  ])('where %s', async (_, ...given) => {
    expect(await heardAfterSix(...given)).toEqual([expect.stringContaining('clientAddress')])
  })

  test("and not where the address is the client's", async () => {
    expect(await heardAfterSix({ trustProxy: 1 }, '10.0.0.2', { 'x-forwarded-for': '198.51.100.7' })).toEqual([])
    expect(await heardAfterSix({}, '127.0.0.1', {})).toEqual([])
  })
})

test.each([
  ['known', true],
  ['unknown', false],
])(
  "logging in to one's own account of the same name, in another tenant, gives no more guesses at a %s one",
  async (_, exists) => {
    const rows = { mine: { id: 1, password: HASH }, theirs: exists ? { id: 2, password: HASH } : null }
    let tenant
    const { browser } = createApp({ users: { find: () => rows[tenant], findByEmail: () => rows[tenant] } })
    const statuses = []
    for (let n = 0; n < 6; n++) {
      tenant = 'theirs'
      statuses.push((await guess(browser())).status)
      tenant = 'mine'
      expect((await guess(browser(), ALICE, PASSWORD)).status).toBe(200)
    }
    expect(statuses).toEqual([422, 422, 422, 422, 422, 429])
  },
)
