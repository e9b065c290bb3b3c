import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { createApp, HASH } from '../support/app.ts'

/** What `/api/user` shows, and all that JSON and a log line show of `auth.user`. */
async function shown(user, provider = {}) {
  const { sanctum, withToken } = createApp({ users: { find: () => user, findByEmail() {}, ...provider } })
  const { plainTextToken } = await sanctum.createToken(user, 'ci')
  const auth = await sanctum.verifyToken(plainTextToken)
  return {
    route: (await withToken(plainTextToken)).json,
    elsewhere: JSON.stringify(auth.user) + inspect(auth.user),
    auth,
  }
}

const SECRETS =
  `hashedPassword encrypted_password password_digest PasswordHash PASSWORD passwd password_salt twoFactorSecret
  TwoFactorRecoveryCodes totp_secret otpSecret google2fa_secret mfa_seed encrypted_otp_secret otp_backup_codes backupCodes
  api_token apiKey API_SECRET accessToken refresh_token reset_password_token passwordResetToken reset_token_hash
  remember_digest confirmation_token email_verification_token SecurityStamp github_token githubRefreshToken
  crm_access_token twitter_token_secret webhook_secret openai_api_key provider_token`.split(/\s+/)
const HARMLESS =
  'password_changed_at has_password two_factor_enabled two_factor_confirmed_at token_count push_token secret_santa postcode'.split(
    ' ',
  )
const fieldsOf = (names, value) => Object.fromEntries(names.map((name) => [name, value]))

test('well-known secret columns are hidden in any case style, and names that only resemble them are not', async () => {
  const { route, elsewhere, auth } = await shown({ id: 1, ...fieldsOf(SECRETS, 'hush'), ...fieldsOf(HARMLESS, 'fine') })
  expect(route).toEqual({ id: 1, ...fieldsOf(HARMLESS, 'fine') })
  expect(elsewhere).not.toContain('hush')
  expect(auth.user.apiKey).toBe('hush')
})

test('a password hash is hidden whatever its column is called', async () => {
  const { route, elsewhere } = await shown({ id: 1, kennwort: HASH, price: '$2 a month' })
  expect(route).toEqual({ id: 1, price: '$2 a month' })
  expect(elsewhere).not.toContain(HASH)
})

class Model {
  #row = { id: 1, name: 'Alice', salary: 'hush', api_token: 'mine', team: { name: 'Ops', password: 'hush' } }
  id = 1
  toJSON() {
    return this.#row
  }
}

test.each([
  ['plain data', new Model().toJSON()],
  ['a model with its own toJSON', new Model()],
])('with an allow-list, %s shows the listed fields alone', async (_, user) => {
  const { route } = await shown(user, { visible: ['id', 'team', 'api_token'] })
  expect(route).toEqual({ id: 1, api_token: 'mine', team: { name: 'Ops' } })
})

test('an allow-list keeps the other fields readable, and out of logs', async () => {
  const { elsewhere, auth } = await shown({ id: 1, salary: 'hush' }, { visible: ['id'] })
  expect([elsewhere.includes('hush'), auth.user.salary]).toEqual([false, 'hush'])
})

test("the provider's toJson gets no hidden field, and shapes the answer", async () => {
  const toJson = (fields) => ({ data: Object.keys(fields) })
  expect((await shown({ id: 1, name: 'Alice', password: HASH }, { toJson })).route).toEqual({ data: ['id', 'name'] })
})
