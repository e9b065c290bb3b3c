// The recipes of docs/accounts.md, as one server. Only the mailer and the cost of a hash are ours.
import Database from 'libsql'
import { URI } from 'otpauth'
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { HASH, PASSWORD } from '../support/app.ts'
import { startProvider } from './oauth-provider.ts'
import { samplesOf } from './pages.ts'
import { startSite } from './site.ts'

/** It never finishes, so a route that waits for its mail never answers. */
const MAILER = `export function sendMail(to, text) {
  console.log(JSON.stringify({ to, text }))
  return new Promise(() => {})
}`
const PAGE = 'docs/accounts.md'
const NEW_PASSWORD = 'a much longer secret'

let [site, provider, db] = []
let count = 0
beforeAll(async () => {
  provider = await startProvider()
  const { code } = samplesOf(PAGE).find(({ savedAs }) => savedAs === 'sanctum.ts')
  const instance = code.replace('createSanctum({', '$& passwords: { cost: 4 },')
  site = await startSite(PAGE, { 'mail.ts': MAILER, 'sanctum.ts': instance }, provider.variables)
  db = new Database(site.pathOf('accounts.sqlite'))
  db.exec('pragma journal_mode = wal; pragma busy_timeout = 5000')
}, 60_000)
afterAll(async () => {
  db?.close()
  provider?.stop()
  await site?.stop()
})
// All requests come from one address.
beforeEach(() => void db.exec('delete from sanctum_throttles'))

const newAddress = () => `user${++count}@example.test`
const rows = (sql, ...values) => db.prepare(sql).all(values)
const statusOf = async (spa, path, body?) => (await spa.post(path, body)).status
const whoIs = async (spa) => (await spa.get('/api/user')).json.email
const mailsTo = (email) =>
  (site.printed().match(/^\{"to".*\n/gm) ?? []).map((line) => JSON.parse(line)).filter(({ to }) => to === email)

async function mailAfter(email, action) {
  const before = mailsTo(email).length
  await action()
  return (await vi.waitUntil(() => mailsTo(email)[before], { timeout: 20_000, interval: 5 })).text
}

async function ticketFrom(spa, path, email) {
  const text = await mailAfter(email, async () => expect(await statusOf(spa, path, { email })).toBe(202))
  return text.split('#')[1]
}

async function member(staff = 0) {
  const email = newAddress()
  const insert = db.prepare('insert into users (email, password, verified, staff) values (?, ?, 1, ?)')
  const id = insert.run([email, HASH, staff]).lastInsertRowid
  const spa = await site.browser()
  expect((await spa.logIn(email)).status).toBeLessThan(300)
  return { id, email, spa }
}

async function withTotp({ spa }) {
  const totp = URI.parse((await spa.post('/totp', { password: PASSWORD })).json.uri)
  return (await spa.post('/totp/enable', { code: totp.generate() })).json.recoveryCodes
}

describe.each(['/sign-up', '/forgot-password', '/magic-link', '/address'])('%s', (path) => {
  test('answers alike for an address with an account and one without, up to the limit of a mailbox', async () => {
    const [{ email }, { spa }] = [await member(), await member()]
    async function answersFor(email) {
      const answers = []
      for (const spelling of [email, email, email, email, email, ` ${email.toUpperCase()}`]) {
        const { status, headers, text } = await spa.post(path, { email: spelling })
        answers.push({ status, names: [...headers.keys()], text: text.replace(/\d+/g, '') })
      }
      return answers
    }
    const known = await answersFor(email)
    expect(known.map(({ status }) => status)).toEqual([202, 202, 202, 202, 202, 429])
    expect(await answersFor(newAddress())).toEqual(known)
  })

  test('refuses what is no address', async () => {
    const { spa } = await member()
    for (const body of [{}, { email: ['a@example.test'] }, { email: 'a@example.test\nBcc: b' }, 'text'])
      expect(await statusOf(spa, path, body)).toBe(422)
  })
})

test('one client cannot mail many addresses', async () => {
  const [spa, statuses] = [await site.browser(), []]
  for (let at = 0; at < 21; at++) statuses.push(await statusOf(spa, '/magic-link', { email: newAddress() }))
  expect(statuses).toEqual([...Array(20).fill(202), 429])
})

test('sign-up: the link sets the password once, and a second sign-up changes nothing', async () => {
  const [spa, email] = [await site.browser(), newAddress()]
  const [older, ticket] = [await ticketFrom(spa, '/sign-up', email), await ticketFrom(spa, '/sign-up', email)]
  expect(await statusOf(spa, '/magic-link/finish', { ticket })).toBe(410)
  expect(await statusOf(spa, '/sign-up/finish', { ticket, password: 'short' })).toBe(422)
  expect(await whoIs(spa)).toBeUndefined()
  expect((await spa.post('/sign-up/finish', { ticket, password: NEW_PASSWORD })).json).toEqual({ twoFactor: false })
  expect(await whoIs(spa)).toBe(email)

  const other = await site.browser()
  for (const used of [ticket, older])
    expect(await statusOf(other, '/sign-up/finish', { ticket: used, password: 'that of a stranger' })).toBe(410)
  expect(await mailAfter(email, () => other.post('/sign-up', { email }))).toMatch(/account already[^#]*$/)
  await other.logIn(email, { password: NEW_PASSWORD })
  expect(await whoIs(other)).toBe(email)
})

test('forgotten password: the link works once, and ends the old password, sessions and links', async () => {
  const [{ email, spa: old }, spa] = [await member(), await site.browser()]
  const [link, ticket] = [await ticketFrom(spa, '/magic-link', email), await ticketFrom(spa, '/forgot-password', email)]
  const reset = (password) => statusOf(spa, '/reset-password', { ticket, password })
  expect([await reset('short'), await reset(NEW_PASSWORD), await reset(NEW_PASSWORD)]).toEqual([422, 200, 410])
  expect([await whoIs(spa), await whoIs(old), (await old.logIn(email)).status]).toEqual([email, undefined, 422])
  expect(await statusOf(old, '/magic-link/finish', { ticket: link })).toBe(410)
})

test('change of address: the link works for its own account, and ends those to the old address', async () => {
  const [{ email, spa }, stranger, next] = [await member(), await member(), newAddress()]
  await ticketFrom(stranger.spa, '/sign-up', next)
  const [link, ticket] = [await ticketFrom(spa, '/magic-link', email), await ticketFrom(spa, '/address', next)]
  expect([await statusOf(stranger.spa, '/address/finish', { ticket }), await whoIs(spa)]).toEqual([410, email])
  expect(await mailAfter(email, () => spa.post('/address/finish', { ticket }))).toContain(next)
  expect([await whoIs(spa), await statusOf(stranger.spa, '/magic-link/finish', { ticket: link })]).toEqual([next, 410])

  const taken = await ticketFrom(spa, '/address', stranger.email)
  expect([await statusOf(spa, '/address/finish', { ticket: taken }), await whoIs(spa)]).toEqual([409, next])
})

test('magic link: of two browsers at once, one gets in', async () => {
  const [{ email }, ...spas] = [await member(), await site.browser(), await site.browser()]
  const ticket = await ticketFrom(spas[0], '/magic-link', email)
  const statuses = await Promise.all(spas.map((spa) => statusOf(spa, '/magic-link/finish', { ticket })))
  expect([statuses.sort(), (await Promise.all(spas.map(whoIs))).sort()]).toEqual([
    [200, 410],
    [email, undefined],
  ])
})

describe('TOTP', () => {
  test('is switched on by the password and a first right code, which then does not log in', async () => {
    const [{ email, spa }, other] = [await member(), await site.browser()]
    expect(await statusOf(spa, '/totp', { password: 'wrong' })).toBe(422)
    expect(await statusOf(spa, '/totp/enable', { code: '123456' })).toBe(422)
    const totp = URI.parse((await spa.post('/totp', { password: PASSWORD })).json.uri)
    expect(await statusOf(spa, '/totp/enable', { code: '１２３４５６' })).toBe(422)
    expect(rows('select totp_enabled from users where email = ?', email)).toEqual([{ totp_enabled: 0 }])
    const [code, next] = [0, 30_000].map((ahead) => totp.generate({ timestamp: Date.now() + ahead }))
    expect(await statusOf(spa, '/totp/enable', { code })).toBe(200)
    expect(await statusOf(spa, '/totp', { password: PASSWORD })).toBe(409)
    expect((await spa.get('/api/user')).text).not.toContain(totp.secret.base32)

    expect([(await other.logIn(email)).json, await whoIs(other)]).toEqual([{ two_factor: true }, undefined])
    expect(await statusOf(other, '/two-factor-challenge', { code })).toBe(422)
    await other.post('/two-factor-challenge', { code: next })
    expect(await whoIs(other)).toBe(email)
  })

  test('has recovery codes that are stored hashed and work once', async () => {
    const [user, first, second] = [await member(), await site.browser(), await site.browser()]
    const codes = await withTotp(user)
    const stored = () => rows('select hash from recovery_codes where user_id = ?', user.id)
    expect([stored().length, codes.filter((code) => JSON.stringify(stored()).includes(code))]).toEqual([8, []])
    for (const spa of [first, second]) {
      await spa.logIn(user.email)
      await spa.post('/two-factor-challenge', { recovery_code: codes[0] })
    }
    expect([await whoIs(first), await whoIs(second), stored().length]).toEqual([user.email, undefined, 7])

    expect(await statusOf(first, '/totp/disable', {})).toBe(422)
    expect([await statusOf(first, '/totp/disable', { recoveryCode: codes[1] }), stored()]).toEqual([204, []])
    await second.logIn(user.email)
    expect(await whoIs(second)).toBe(user.email)
  })

  test.each([
    ['/magic-link', '/magic-link/finish'],
    ['/forgot-password', '/reset-password'],
  ])('is still asked for after %s', async (ask, finish) => {
    const [user, spa] = [await member(), await site.browser()]
    const [recovery_code] = await withTotp(user)
    const { json } = await spa.post(finish, { ticket: await ticketFrom(spa, ask, user.email), password: NEW_PASSWORD })
    expect([json, await whoIs(spa)]).toEqual([{ twoFactor: true }, undefined])
    await spa.post('/two-factor-challenge', { recovery_code })
    expect(await whoIs(spa)).toBe(user.email)
  })
})

describe.each(['GET', 'POST'])('OAuth with a %s callback', (method) => {
  const headers = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'x-xsrf-token': undefined }
  const profileOf = (email) => ({ sub: `id of ${email}`, email, email_verified: true })
  const consent = async (spa, profile) => provider.consent((await spa.get('/oauth')).headers.get('location'), profile)
  const comeBack = (spa, fields) =>
    method === 'GET'
      ? spa.get(`/oauth/callback?${fields}`, { ...headers, origin: undefined })
      : spa.post('/oauth/callback', fields, { ...headers, origin: provider.variables.OAUTH_URL })
  async function logIn(profile) {
    const spa = await site.browser()
    const { status, headers } = await comeBack(spa, await consent(spa, profile))
    return [status, headers.get('location'), await whoIs(spa)]
  }

  test("makes an account, finds it again by the provider's id, and asks for its second factor", async () => {
    const email = newAddress()
    expect(await logIn(profileOf(email))).toEqual([303, 'http://localhost:3000', email])
    expect(await logIn({ ...profileOf(email), email: newAddress() })).toEqual([303, 'http://localhost:3000', email])
    db.prepare('update users set totp_enabled = 1 where email = ?').run([email])
    expect(await logIn(profileOf(email))).toEqual([303, 'http://localhost:3000/code', undefined])
  })

  test('takes over no account by its address, and needs a verified one', async () => {
    const { email } = await member()
    expect(await logIn(profileOf(email))).toEqual([409, null, undefined])
    for (const each of [email, newAddress()])
      expect(await logIn({ ...profileOf(each), email_verified: false })).toEqual([403, null, undefined])
  })

  test("refuses another browser's answer", async () => {
    const [own, other] = [await site.browser(), await site.browser()]
    const fields = await consent(own, profileOf(newAddress()))
    expect((await comeBack(other, fields)).status).toBe(400)
    await other.get('/oauth')
    expect([(await comeBack(other, fields)).status, await whoIs(other)]).toEqual([400, undefined])
    expect((await comeBack(own, fields)).status).toBe(303)
  })
})

test('deleting an account takes the password, and leaves no row of its own', async () => {
  const user = await member()
  await withTotp(user)
  await ticketFrom(user.spa, '/magic-link', user.email)
  const keys = { users: 'id', recovery_codes: 'user_id', sanctum_sessions: 'owner_id', sanctum_tickets: 'owner_id' }
  const left = () =>
    Object.entries(keys).map(([table, key]) => rows(`select 1 from ${table} where ${key} = ?`, `${user.id}`).length)
  expect([await statusOf(user.spa, '/account/delete', { password: 'wrong' }), left()]).toEqual([422, [1, 8, 1, 1]])
  expect([await statusOf(user.spa, '/account/delete', { password: PASSWORD }), left()]).toEqual([204, [0, 0, 0, 0]])
  expect(await whoIs(user.spa)).toBeUndefined()
})

test('impersonation is for staff, reaches none of the other recipes, and goes back', async () => {
  const [{ spa, email }, colleague, customer] = [await member(1), await member(1), await member()]
  expect(await statusOf(customer.spa, `/impersonate/${colleague.id}`)).toBe(403)
  expect(await statusOf(spa, `/impersonate/${colleague.id}`)).toBe(404)
  expect(await statusOf(spa, `/impersonate/${customer.id}`)).toBe(204)
  expect([await whoIs(spa), (await spa.get('/banner')).json]).toEqual([customer.email, { staff: email }])

  const body = { password: PASSWORD, email: newAddress(), code: '123456' }
  const paths = ['/totp', '/account/delete', '/address', '/totp/enable', '/totp/disable']
  expect(await Promise.all(paths.map((path) => statusOf(spa, path, body)))).toEqual([403, 403, 423, 423, 423])
  expect([await statusOf(spa, '/stop-impersonating'), await whoIs(spa)]).toEqual([204, email])
})
