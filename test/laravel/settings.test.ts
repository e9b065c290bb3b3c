// Each row of the manual's table of Laravel's settings, changed in each form of the configuration.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { describe, expect, test } from 'vitest'
import { vectors } from '../support/fixtures.ts'
import { configured, FORMS, folderWith, serviceFor } from './configured.ts'
import { LOGIN } from './php-side.ts'

const REDIS = { 'session.driver': 'redis' }
const CLUSTER = { ...REDIS, 'database.redis.default': null, 'database.redis.clusters.default': [{ host: '127.0.0.1' }] }
const ARGON = { 'hashing.driver': 'argon2id' }
const TWO_FACTOR = { 'fortify.features': ['two-factor-authentication'] }
const STAFF = { 'auth.guards.staff': { driver: 'session', provider: 'users' } }
const alice = { id: 1 }

const passes = (visit) => async (shop) => expect(await shop.visit(visit)).toBe(200)
const inTable = (table) => async (shop) => {
  shop.db.exec(`alter table sessions rename to ${table}`)
  expect(await shop.visit({ table })).toBe(200)
}
const setsCookie = (part, name?) => async (shop) => expect(await shop.cookie(name)).toMatch(part)
const stores = (part) => async (shop) => expect(await shop.storedLogin()).toMatch(part)
const hashes = (part) => async (shop) => expect(await shop.sanctum.hashPassword('a')).toContain(part)
const keyed = (prefix) => async (shop) => expect(await shop.redisPrefix()).toBe(prefix)
const issue = async (shop, options?) => (await shop.sanctum.createToken(alice, 'ci', ['*'], options)).plainTextToken
const withUnconfirmedSecret = (status) => async (shop) => {
  shop.db.exec("update users set two_factor_secret = 'sealed'")
  expect((await shop.browser().logIn()).status < 400).toBe(status === 'is let in')
}

/** A token under an older name works, and ends with the others. */
const filesUnder = (type, older) => async (shop) => {
  const token = await issue(shop)
  expect(shop.row('select tokenable_type as type from personal_access_tokens').type).toBe(type)
  shop.db.prepare('update personal_access_tokens set tokenable_type = ?').run(older)
  expect(await shop.sanctum.verifyToken(token)).toBeTruthy()
  await shop.sanctum.revokeAll(alice)
  expect(shop.row('select * from personal_access_tokens')).toBeUndefined()
}

const REFUSED = 'refused'
const WITHOUT_MODEL = {
  'auth.providers.users': { driver: 'database', table: 'users' },
  'database.connections.staff': { driver: 'sqlite', database: 'staff' },
}

/** The setting, its new value, what must follow, other settings that it needs, and options of the service. */
const TRIALS = [
  ['app.key', vectors.previous_key, passes({ cookie: { key: vectors.previous_key } })],
  ['app.previous_keys', [vectors.previous_key], passes({ cookie: { key: vectors.previous_key } })],
  ['app.cipher', 'AES-256-GCM', passes({ cookie: { cipher: 'aes-256-gcm' } })],
  ['app.timezone', 'Asia/Tokyo', REFUSED],
  ['app.timezone', 'UTC', REFUSED, {}, { store: { timezone: 'Europe/London' } }],
  [
    'app.timezone',
    'Asia/Tokyo',
    async (shop) => {
      await issue(shop, { expiresIn: '1h' })
      expect(shop.row('select expires_at as at from personal_access_tokens').at).toBe('2030-01-01 10:00:00')
    },
    {},
    { store: { timezone: 'Asia/Tokyo' } },
  ],

  [
    'auth.defaults.guard',
    'staff',
    async (shop) => {
      await shop.visit()
      expect((await shop.sanctum.revokeAll(alice)).sessions).toBe(1)
    },
    STAFF,
  ],
  ['auth.guards.web.driver', 'jwt', REFUSED],
  ['auth.guards.web.provider', 'admins', REFUSED],
  ['auth.guards.web.remember', 10_080, setsCookie('Max-Age=604800;', 'remember_web')],
  ['auth.guards.web.remember', 0, REFUSED],
  ['auth.guards.sanctum.provider', 'admins', REFUSED],
  ['auth.guards.sanctum.provider', 'users', passes()],
  ['auth.providers.users.driver', 'ldap', REFUSED],
  ['auth.providers.users.table', 'members', REFUSED, WITHOUT_MODEL],
  ['auth.providers.users.table', 'users', passes(), WITHOUT_MODEL],
  ['auth.providers.users.table', 'members', passes()],
  ['auth.providers.users.connection', 'staff', REFUSED, WITHOUT_MODEL],
  ['auth.providers.users.connection', 'main', passes(), WITHOUT_MODEL],
  ['auth.providers.users.model', 'App\\User', filesUnder('App\\User', 'App\\Models\\User')],
  ['auth.providers.users.model', 'App\\User', filesUnder('user', 'App\\User'), {}, { userType: 'user' }],
  [
    'auth.password_timeout',
    60,
    async (shop) => {
      const spa = shop.browser()
      const isConfirmed = async () => (await spa.get('/user/confirmed-password-status')).json.confirmed
      await spa.logIn()
      expect(await isConfirmed()).toBe(true)
      shop.clock.advance('61s')
      expect(await isConfirmed()).toBe(false)
    },
  ],

  ['session.driver', 'cookie', REFUSED],
  [
    'session.lifetime',
    15,
    async (shop) => {
      expect(await shop.visit()).toBe(200)
      shop.clock.advance('16m')
      expect(await shop.visit()).toBe(401)
    },
  ],
  ['session.cookie', 'shop', passes({ cookie: { name: 'shop' } })],
  ['session.encrypt', true, stores(/^eyJpdiI6/)],
  ['session.serialization', 'json', stores(/^\{"_token"/)],
  ['session.table', 'visits', inTable('visits')],
  ['session.connection', 'other', REFUSED, { 'database.connections.other': { driver: 'sqlite', database: 'other' } }],
  ['session.connection', 'other', keyed('other-cache-'), { ...REDIS, 'database.redis.other.prefix': 'other-' }],
  ['session.store', 'other', keyed('client-other-'), { ...REDIS, 'cache.stores.other.prefix': 'other-' }],
  ['session.prefix', 'session:', keyed('client-session:'), REDIS],
  ['session.prefix', 'session:', keyed('client-cache-'), { ...REDIS, 'code.version': '13.19.0' }],
  ['session.path', '/shop', setsCookie('Path=/shop')],
  ['session.domain', 'shop.test', setsCookie('Domain=shop.test')],
  ['session.secure', true, setsCookie('Secure')],
  ['session.same_site', 'strict', setsCookie('SameSite=Strict')],
  ['session.partitioned', true, setsCookie('Partitioned')],
  ['session.expire_on_close', true, setsCookie(/^(?!.*Max-Age)/)],

  ['cache.prefix', 'shop', keyed('client-shop'), REDIS],
  ['cache.prefix', 'shop', keyed('client-shop:'), { ...REDIS, 'code.version': '10.48.0' }],
  ['cache.stores.redis.prefix', 'own-', keyed('client-own-'), REDIS],
  ['cache.stores.redis.driver', 'memcached', REFUSED, REDIS],

  ['database.connections.main.prefix', 'shop_', REFUSED],
  [
    'database.connections.main.prefix',
    'shop_',
    async (shop) => {
      shop.db.exec('alter table users rename to shop_users')
      await inTable('shop_sessions')(shop)
    },
    {},
    { store: { table: 'shop_personal_access_tokens' }, users: { table: 'shop_users' } },
  ],
  ['database.redis.client', 'relay', REFUSED, REDIS],
  ['database.redis.options.prefix', null, keyed('cache-'), REDIS],
  ['database.redis.default.prefix', 'own:', keyed('own:cache-'), REDIS],
  ['database.redis.default.prefix', 'own:', keyed('client-cache-:'), { ...REDIS, 'code.version': '9.11.0' }],
  ['database.redis.default.options.prefix', 'opt:', keyed('opt:cache-'), REDIS],
  ['database.redis.clusters.options.prefix', 'all:', keyed('all:cache-'), CLUSTER],
  ['database.redis.default.url', 'redis://:secret@127.0.0.1/0?prefix=url:', keyed('url:cache-'), REDIS],
  ['database.redis.default.database', 3, REFUSED, REDIS],
  ['database.redis.default.database', 0, REFUSED, { ...REDIS, 'database.redis.default.url': 'redis://127.0.0.1/3' }],
  ['database.redis.options.serializer', 4, REFUSED, REDIS],
  ['database.redis.options.serializer', 1, keyed('client-cache-'), REDIS],
  ['database.redis.options.serializer', 1, REFUSED, { ...REDIS, 'code.version': '11.38.0' }],
  ['database.redis.options.compression', 2, REFUSED, REDIS],
  ['database.redis.default.options.compression', 2, REFUSED, REDIS],
  ['database.redis.options.cluster', 'predis', REFUSED, { ...CLUSTER, 'database.redis.client': 'predis' }],

  ['hashing.driver', 'argon', hashes('$argon2i$')],
  ['hashing.driver', 'scrypt', REFUSED],
  ['hashing.bcrypt.rounds', 5, hashes('$05$')],
  ['hashing.argon.memory', 128, hashes('m=128,'), ARGON],
  ['hashing.argon.time', 2, hashes('t=2,'), ARGON],
  ['hashing.argon.threads', 2, hashes('p=2$'), ARGON],
  [
    'hashing.rehash_on_login',
    false,
    async (shop) => {
      expect((await shop.browser().logIn()).status).toBe(204)
      expect(shop.row('select password from users').password).toContain('$04$')
    },
    { 'hashing.bcrypt.rounds': 5 },
  ],

  ['sanctum.guard', ['staff'], passes({ login: LOGIN.replace('web', 'staff') }), STAFF],
  ['sanctum.guard', ['web', 'staff'], REFUSED, STAFF],
  ['sanctum.guard', [], REFUSED],
  ...[[], null].map((none) => [
    'sanctum.guard',
    none,
    async (shop) => {
      expect(await shop.visit()).toBe(401)
      expect(await shop.sanctum.verifyToken(await issue(shop))).toBeTruthy()
    },
    {},
    { given: { login: false }, routes: { user: true } },
  ]),
  [
    'sanctum.stateful',
    ['shop.test', '__SANCTUM_CURRENT_REQUEST_HOST__'],
    async (shop) => {
      const from = (origin) => shop.visit({ headers: { origin, host: 'localhost' } })
      expect(await from('https://shop.test')).toBe(200)
      expect(await from('http://localhost')).toBe(200)
      expect(await from('http://localhost:3000')).toBe(401)
    },
  ],
  [
    'sanctum.expiration',
    60,
    async (shop) => {
      const token = await issue(shop)
      expect(await shop.sanctum.verifyToken(token)).toBeTruthy()
      shop.clock.advance('61m')
      expect(await shop.sanctum.verifyToken(token)).toBeFalsy()
    },
  ],
  ['sanctum.token_prefix', 'shop_', async (shop) => expect(await issue(shop)).toContain('|shop_')],
  ['sanctum.middleware.authenticate_session', 'App\\Http\\Middleware\\OneDevice', REFUSED],
  ['sanctum.middleware.encrypt_cookies', 'App\\Http\\Middleware\\EncryptCookies', passes()],

  ['fortify.features', TWO_FACTOR['fortify.features'], withUnconfirmedSecret('is stopped')],
  [
    'fortify.features',
    TWO_FACTOR['fortify.features'],
    withUnconfirmedSecret('is stopped'),
    {},
    { passwords: { accountThrottle: true } },
  ],
  [
    'fortify.features',
    TWO_FACTOR['fortify.features'],
    withUnconfirmedSecret('is stopped'),
    {},
    { passwords: { needsSecondFactor: undefined } },
  ],
  ['fortify.features', ['registration'], withUnconfirmedSecret('is let in')],
  ['fortify-options.two-factor-authentication.confirm', true, withUnconfirmedSecret('is let in'), TWO_FACTOR],
  ['fortify-options.two-factor-authentication.confirm', 1, withUnconfirmedSecret('is stopped'), TWO_FACTOR],
  ['fortify.guard', 'staff', REFUSED, STAFF],
  ['fortify.username', 'username', REFUSED],
  ['fortify.username', 'username', passes(), {}, { users: { loginField: 'username' } }],
  ['fortify.pipelines.login', ['App\\Actions\\Captcha'], REFUSED],
  ['fortify.pipelines.login', ['App\\Actions\\Captcha'], passes(), {}, { routes: { user: true } }],
  ['fortify.middleware', ['web', 'office-only'], REFUSED],

  ['code.providers.users.morph_class', 'user', filesUnder('user', 'App\\Models\\User')],
  [
    'code.morph_map',
    { team: 'App\\Models\\Team' },
    async ({ sanctum, db, row }) => {
      const tokens = sanctum.owner('team').tokens({ id: 1 })
      const { plainTextToken } = await sanctum.owner('team').createToken({ id: 1 }, 'ci')
      db.prepare('update personal_access_tokens set tokenable_type = ?').run('App\\Models\\Team')
      expect(await sanctum.verifyToken(plainTextToken)).toBeFalsy()
      expect(await sanctum.verifyToken(plainTextToken, { owners: ['team'] })).toMatchObject({ ownerType: 'team' })
      expect(await tokens.list()).toHaveLength(1)
      await tokens.revokeAll()
      expect(row('select * from personal_access_tokens')).toBeUndefined()
    },
    {},
    { owners: { team: { find: (id) => ({ id }) } } },
  ],
  ['code.providers.users.table', 'members', REFUSED],
  ['code.providers.users.key', 'uuid', REFUSED],
  ['code.token_table', 'api_keys', REFUSED],
  ['code.authenticateAccessTokensUsing', true, REFUSED],
  ['code.authenticateAccessTokensUsing', true, passes(), {}, { validateToken: () => true }],
  ['code.authenticateUsing', true, REFUSED],
  ['code.authenticateThrough', true, REFUSED],
]

const CLOSED =
  `auth auth.guards.web auth.guards.sanctum auth.providers.users session hashing hashing.bcrypt sanctum fortify
  sanctum.middleware cache.stores.redis database.redis.options database.redis.default`.split(/\s+/)

describe.each(FORMS)('read from the %s', (form) => {
  for (const [path, value, outcome, others = {}, options = {}] of TRIALS) {
    if (path.startsWith('code.') && form !== 'snapshot') continue
    const circumstances = JSON.stringify({ ...others, ...options }).replace(/^\{\}$/, '')
    test(`${path} = ${JSON.stringify(value)} is ${outcome === REFUSED ? 'refused' : 'obeyed'} ${circumstances}`, async () => {
      const starting = serviceFor(configured(form, { ...others, [path]: value }), options)
      await (outcome === REFUSED ? expect(starting).rejects.toThrow(path) : outcome(await starting))
    })
  }

  test('session.files is obeyed', async () => {
    const folder = dirname(folderWith({}))
    const shop = await serviceFor(configured(form, { 'session.driver': 'file', 'session.files': folder }))
    await shop.browser().logIn()
    expect(readdirSync(folder)).toHaveLength(1)
  })

  test.each(CLOSED)('an unknown key of %s is refused until it is stated', async (place) => {
    const path = `${place}.novel`
    const app = configured(form, { ...REDIS, [path]: 'anything' })
    await expect(serviceFor(app)).rejects.toThrow(`config: { '${path}': null }`)
    expect(await (await serviceFor(app, { given: { config: { [path]: null } } })).redisPrefix()).toBe('client-cache-')
  })
})

test("the manual's table has the settings that are tried here, and no others", () => {
  const [, section] = /^## Laravel's settings$(.*?)^## /ms.exec(readFileSync('docs/beside-laravel.md', 'utf8'))
  const cells = [...section.matchAll(/^\| (`.*?) \|/gm)].map(([, cell]) => cell)
  const listed = cells.flatMap((cell) => [...cell.matchAll(/`(.*?)`/g)].map(([, name]) => name))
  const tried = [...TRIALS.map(([path]) => path), 'session.files', 'database.connections.main.timezone']
  const fits = (name, path) => new RegExp(`^${name.replaceAll('*', '.+')}$`).test(path)
  expect(listed.filter((name) => !tried.some((path) => fits(name, path)))).toEqual([])
  expect(tried.filter((path) => !listed.some((name) => fits(name, path)))).toEqual([])
})
