import { inspect } from 'node:util'
import { describe, expect, test } from 'vitest'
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
  crm_access_token twitter_token_secret webhook_secret openai_api_key provider_token
  email_change_token_new email_change_token_current phone_change_token reauthentication_token unsubscribeToken token
  sign_in_token_digest refreshTokens calendar_secret user_activation_key auth_key sms_code email_verification_code
  user_pass temp_password old_password_hash password_history pin_hash`.split(/\s+/)
const HARMLESS =
  `password_changed_at has_password two_factor_enabled two_factor_confirmed_at token_count push_token secret_santa postcode
  must_change_password hasToken fcm_token deviceToken price_per_token reset_token_expires_at invite_code country_code
  public_key tokens`.split(/\s+/)
const fieldsOf = (names, value) => Object.fromEntries(names.map((name) => [name, value]))

test('well-known secret columns are hidden in any case style, and names that only resemble them are not', async () => {
  const { route, elsewhere, auth } = await shown({ id: 1, ...fieldsOf(SECRETS, 'hush'), ...fieldsOf(HARMLESS, 'fine') })
  expect(route).toEqual({ id: 1, ...fieldsOf(HARMLESS, 'fine') })
  expect(elsewhere).not.toContain('hush')
  expect(auth.user.apiKey).toBe('hush')
})

const DIGEST = 'c29tZSBtYWRlLXVwIGRpZ2VzdCBmb3IgYSB0ZXN0'

test.each(
  [
    HASH,
    `{bcrypt}${HASH}`,
    `bcrypt_sha256$${HASH}`,
    `$wp${HASH}`,
    JSON.stringify([HASH]),
    `argon2$argon2id$v=19$m=65536,t=2,p=1$c2FsdHNhbHQ$${DIGEST}`,
    `pbkdf2_sha256$870000$salt$${DIGEST}`,
    `pbkdf2:sha256:600000$salt$${DIGEST}`,
    `scrypt:32768:8:1$salt$${DIGEST}`,
    `sha1$salt$${DIGEST}`,
    `$P$B${DIGEST}`,
    `U$S$D${DIGEST}`,
    `$1$salt$${DIGEST}`,
    `$6$rounds=5000$salt$${DIGEST}`,
    `$y$j9T$salt$${DIGEST}`,
    `{SSHA}${DIGEST}`,
    `{SHA512-CRYPT}$6$salt$${DIGEST}`,
    '{noop}letmein',
    `AQAAAAIAAYagAAAAE${DIGEST}`,
    Buffer.from(HASH),
    [HASH, HASH],
  ].map((value) => [value]),
)('a password hash is hidden whatever its column is called: %s', async (kennwort) => {
  const { route, auth } = await shown({ id: 1, kennwort })
  expect([route, Object.keys(auth.user), 'kennwort' in auth.user]).toEqual([{ id: 1 }, ['id'], true])
})

test('text that only resembles a hash is shown', async () => {
  const texts = [
    '$2 a month, or $20 for a whole year',
    '$x$ is the unknown in this equation',
    '{name}/avatars/a-long-file-name.png',
    '{"theme":"dark","currency":"$"}',
    `sha256:${DIGEST}`,
    'https://example.test/a$b$cdefghijklmnopqrstuvwxyz',
  ]
  const user = { id: 1, ...texts }
  expect((await shown(user)).route).toEqual(user)
})

test('rows with other columns, or a hash where the last had none, are each judged for themselves', async () => {
  const rows = [
    { id: 1, note: 'fine', name: 'fine' },
    { id: 2, note: HASH, name: 'fine' },
    { id: 3, api_token: 'hush', name: 'fine' },
    Object.defineProperty({ id: 4, note: 'hush', name: 'fine' }, 'note', { enumerable: false }),
    { id: 5, note: 'fine', name: 'fine', api_token: 'hush' },
  ]
  const { sanctum } = createApp({ users: { find: (id) => rows[id - 1], findByEmail() {} } })
  const keys = []
  for (const row of rows) {
    const { user } = await sanctum.verifyToken((await sanctum.createToken(row, 'ci')).plainTextToken)
    keys.push(Object.keys(user).join())
  }
  expect(keys).toEqual(['id,note,name', 'id,name', 'id,name', 'id,name', 'id,note,name'])
})

describe("a model's toJSON", () => {
  const row = { id: 1, name: 'Alice', password: HASH, local: { login: 'alice', digest: HASH } }
  class Document {
    id = 1
    toJSON(options) {
      return { ...row, ...(options?.virtuals && { initial: 'A' }) }
    }
  }

  test.each([
    ['of a class', () => new Document()],
    ['of plain data', () => ({ id: 1, toJSON: () => row })],
  ])('%s shows no secret, at any depth', async (_, make) => {
    const { auth } = await shown(make())
    expect(JSON.stringify({ me: auth.user })).toBe('{"me":{"id":1,"name":"Alice","local":{"login":"alice"}}}')
  })

  test("still takes the app's options, and keeps the secrets readable", async () => {
    const fields = (await shown(new Document())).auth.user.toJSON({ virtuals: true })
    expect([Object.keys(fields), fields.password]).toEqual([['id', 'name', 'local', 'initial'], HASH])
  })

  test('follows the allow-list, and leaves other objects of its class alone', async () => {
    const { auth } = await shown(new Document(), { visible: ['name'] })
    expect([JSON.stringify(auth.user), JSON.stringify(new Document())]).toEqual([
      '{"name":"Alice"}',
      JSON.stringify(row),
    ])
  })

  test('is wrapped once, however many requests get the same object', async () => {
    const user = new Document()
    const { sanctum } = createApp({ users: { find: () => user, findByEmail() {} } })
    const { plainTextToken } = await sanctum.createToken(user, 'ci')
    const { toJSON } = (await sanctum.verifyToken(plainTextToken)).user
    expect((await sanctum.verifyToken(plainTextToken)).user.toJSON).toBe(toJSON)
  })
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

test('the app is told of a frozen model, whose secrets cannot be hidden', async () => {
  const user = Object.freeze(new Model())
  const { sanctum, errors } = createApp({ users: { find: () => user, findByEmail() {} } })
  await sanctum.verifyToken((await sanctum.createToken(user, 'ci')).plainTextToken)
  expect(errors).toMatchObject([{ message: expect.stringContaining('secrets may show') }])
})
