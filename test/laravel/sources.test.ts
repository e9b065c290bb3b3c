// What is special to each source of Laravel's configuration, and the settings that need more than SQLite to try.
import { mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import mysql from 'mysql2/promise'
import { createClient } from 'redis'
import { createSanctum } from 'sanctum-ts'
import { fromLaravel, laravelDatabaseUrl, laravelRedisUrl } from 'sanctum-ts/laravel'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { vectors } from '../support/fixtures.ts'
import { configured, folderWith, lockOf, serviceFor } from './configured.ts'
import { COOKIE, KEY } from './php-side.ts'

/** `files` are the PHP of config files, by their names. */
function written(files, variables = '', more = {}) {
  const all = Object.entries({ app: 'return [];', ...files }).map(([name, code]) => [
    `config/${name}.php`,
    `<?php\n${code}`,
  ])
  const dotenv = `APP_KEY=${KEY}\nSESSION_DRIVER=database\nSESSION_COOKIE=${COOKIE}\nBCRYPT_ROUNDS=4\n${variables}`
  return [folderWith({ '.env': dotenv, 'composer.lock': lockOf('13.26.1'), ...Object.fromEntries(all), ...more }), {}]
}

async function letsInUnconfirmed(app, options?) {
  const shop = await serviceFor(app, options)
  shop.db.exec("update users set two_factor_secret = 'sealed'")
  return (await shop.browser().logIn()).status < 400
}

describe('source files', () => {
  const HOSTS = "'localhost,localhost:3000,127.0.0.1,127.0.0.1:8000,::1'"
  const stateful = (fallback) => ({
    sanctum: `return ['stateful' => explode(',', env('SANCTUM_STATEFUL_DOMAINS', ${fallback}))];`,
  })
  const OWN = 'Sanctum::currentApplicationUrlWithPort()'
  const FRONT = "env('FRONTEND_URL') ? ','.parse_url(env('FRONTEND_URL'), PHP_URL_HOST) : ''"

  test.each([
    [`sprintf('%s%s', ${HOSTS}, ${OWN}, // a comment\n)`, '', ['https://api.test']],
    [
      `sprintf('%s%s%s', ${HOSTS}, ${OWN}, ${FRONT})`,
      'FRONTEND_URL=https://spa.test',
      ['https://api.test', 'spa.test'],
    ],
    ["'a.test,b.test'", '', ['a.test', 'b.test']],
    ['Hosts::all()', 'SANCTUM_STATEFUL_DOMAINS=c.test', ['c.test']],
  ])('the stateful list with the default %s', (fallback, variable, list) => {
    const [dotenv] = written(stateful(fallback), `APP_ENV=production\nAPP_URL=https://api.test\n${variable}`)
    expect(fromLaravel(dotenv, { config: { 'session.driver': 'file' } }).stateful).toEqual(list)
  })

  test('a stateful list that needs PHP is refused, unless the app gives its own', async () => {
    const app = written(stateful('Hosts::all()'))
    await expect(serviceFor(app)).rejects.toThrow('"sanctum.stateful"')
    expect(await (await serviceFor(app, { stateful: ['localhost:3000'] })).visit()).toBe(200)
  })

  test('previous keys come from their variable only by the stock expression', async () => {
    const keys = (code) =>
      written({ app: `return ['previous_keys' => ${code}];` }, `APP_PREVIOUS_KEYS=${vectors.previous_key}`)
    const old = { cookie: { key: vectors.previous_key } }
    const stock = "[\n...array_filter(\nexplode(',', (string) env('APP_PREVIOUS_KEYS', ''))\n),\n]"
    expect(await (await serviceFor(keys(stock))).visit(old)).toBe(200)
    expect(await (await serviceFor(keys('[]'))).visit(old)).toBe(401)
    await expect(serviceFor(keys('[...Vault::keys()]'))).rejects.toThrow('"app.previous_keys"')
  })

  test.each([
    ["use Shop\\Member;\nreturn ['providers' => ['users' => ['model' => env('AUTH_MODEL', Member::class)]]];"],
    ["use Shop\\Member as M;\nreturn array('providers' => array('users' => array('model' => M::class)));"],
    ["return ['providers' => ['users' => ['model' => \\Shop\\Member::class]]];"],
  ])('the model in %s', async (auth) => {
    const { sanctum } = await serviceFor(written({ auth }))
    expect((await sanctum.createToken({ id: 1 }, 'ci')).accessToken.ownerType).toBe('Shop\\Member')
  })

  test.each([
    ["return ['expiration' => 0.5];"],
    ["return ['expiration' => 010];"],
    ["if (app()->isLocal()) return ['expiration' => null];\nreturn ['expiration' => 5];"],
    ["if (app()->isLocal()) {\n$a = 1; return ['expiration' => null];\n}\nreturn ['expiration' => 5];"],
    ["return ['guard' => ['web']] + require 'more.php';"],
    ["return ['expiration' => null, Keys::EXPIRATION => 5];"],
  ])('%s is not guessed at', async (sanctum) => {
    await expect(serviceFor(written({ sanctum }))).rejects.toThrow(/"sanctum\.\w+": only PHP/)
  })

  test.each([
    ["'compression' => Redis::COMPRESSION_ZSTD", false],
    ["'serializer' => \\Redis::SERIALIZER_JSON", false],
    ["'serializer' => extension_loaded('igbinary') ? 2 : 0", false],
    ["'serializer' => Redis::SERIALIZER_PHP, 'compression' => Redis::COMPRESSION_NONE", true],
  ])('phpredis with %s', async (options, works) => {
    const files = { database: `return ['redis' => ['options' => [${options}]]];` }
    const starting = serviceFor(written(files, 'SESSION_DRIVER=redis\nCACHE_PREFIX=c-'))
    if (works) expect(await (await starting).redisPrefix()).toBe('c-')
    else await expect(starting).rejects.toThrow('database.redis.options.')
  })

  test("Fortify's own default, and what cannot be seen, count as a second factor without confirm", async () => {
    expect(await letsInUnconfirmed(written({}))).toBe(true)
    expect(await letsInUnconfirmed(written({}, '', { 'composer.lock': lockOf('13.26.1', 'laravel/fortify') }))).toBe(
      false,
    )
    expect(await letsInUnconfirmed(written({ fortify: "return ['features' => Plans::features()];" }))).toBe(false)
    const variables = { APP_KEY: KEY, SESSION_DRIVER: 'database', SESSION_COOKIE: COOKIE, BCRYPT_ROUNDS: '4' }
    expect(await letsInUnconfirmed([variables, { config: { 'sanctum.expiration': null } }])).toBe(false)
  })

  test.each([
    [true, { two_factor: true }],
    [false, { reason: 'second_factor_required' }],
  ])(
    "beside the app's own second factor, whose isRequired gives %s, a login answers %j",
    async (isRequired, answer) => {
      const secondFactor = { isRequired: () => isRequired, verify: () => false }
      const app = written({ fortify: "return ['features' => [Features::twoFactorAuthentication()]];" })
      const shop = await serviceFor(app, { secondFactor, routes: { login: { fortify: true } } })
      shop.db.exec("update users set two_factor_secret = 'sealed'")
      expect((await shop.browser().logIn()).json).toMatchObject(answer)
    },
  )

  test.each([
    ["Features::twoFactorAuthentication(['confirm' => true])", 422],
    ['Features::registration()', 204],
  ])("with %s, a confirmed user whom the app's own second factor overlooks gets %i", async (feature, status) => {
    const secondFactor = { isRequired: () => false, verify: () => false }
    const shop = await serviceFor(written({ fortify: `return ['features' => [${feature}]];` }), { secondFactor })
    shop.db.exec("update users set two_factor_secret = 'sealed'")
    expect((await shop.browser().logIn()).status).toBe(204)
    shop.db.exec("update users set two_factor_confirmed_at = '2029-01-01 00:00:00'")
    expect((await shop.browser().logIn()).status).toBe(status)
  })

  test('the confirm option is read by its variable', async () => {
    const fortify = "return ['features' => [Features::twoFactorAuthentication(['confirm' => env('CONFIRM', false)])]];"
    expect(await letsInUnconfirmed(written({ fortify }, 'CONFIRM=true'))).toBe(true)
    expect(await letsInUnconfirmed(written({ fortify }))).toBe(false)
  })
})

describe("the names of the users' tokens", () => {
  const ADMINS = {
    'auth.guards.admin': { driver: 'session', provider: 'admins' },
    'auth.providers.admins': { driver: 'eloquent', model: 'App\\Models\\Admin' },
    'sanctum.guard': ['admin'],
  }

  test.each([
    ['a guard for admins', ADMINS, { given: { config: { 'auth.guards.admin.provider': 'users' } } }],
    ['another class as userType', {}, { userType: 'App\\Models\\Admin' }],
    ['an alias for another table', {}, { userType: 'team', guards: [], users: { table: 'teams' } }],
  ])("with %s, a user's token is not taken for theirs", async (_, changes, options) => {
    const { sanctum, db } = await serviceFor(configured('files', changes), options)
    db.exec('create table teams as select * from users')
    const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'ci')
    expect(await sanctum.verifyToken(plainTextToken)).toBeTruthy()
    db.prepare('update personal_access_tokens set tokenable_type = ?').run('App\\Models\\User')
    expect(await sanctum.verifyToken(plainTextToken)).toBeFalsy()
  })
})

test.each([
  [{ team: ['App\\Models\\User'] }, 'gives two kinds the name'],
  [{ team: ['device'] }, 'gives two kinds the name'],
  [{ club: ['App\\Models\\Club'] }, 'must be a key of owners'],
])('the older types %j are refused', async (olderTypes, message) => {
  const owners = { team: { find() {} }, device: { find() {} } }
  await expect(serviceFor(configured('files'), { owners, olderTypes })).rejects.toThrow(message)
})

describe('a snapshot', () => {
  test('holds no secret, under whatever name', () => {
    const secrets = {
      'app.previous_keys': ['hush'],
      'app.api_keys': { hush: 'a partner' },
      'auth.guards.web.secret': 'hush',
      'database.connections.main.password': 'hush',
      'database.connections.main.url': 'mysql://shop:hush@db.test/shop?password=hush',
      'database.redis.default.url': 'redis://:hush/hush@cache.test',
      'database.redis.other': 'redis://:hush@cache.test',
      'database.redis.options.parameters': { password: 'hush' },
      'cache.stores.dynamodb.secret': 'hush',
      'fortify.passkeys.user_handle_secret': 'hush',
    }
    const text = JSON.stringify(configured('snapshot', secrets)[1])
    expect(text).not.toContain('hush')
    expect(text).not.toContain(KEY.slice(7, 20))
  })

  test('may be a file, and outranks every variable but the keys', async () => {
    const [variables, { snapshot }] = configured('snapshot')
    const file = folderWith({ '.env': JSON.stringify(snapshot) })
    const shop = await serviceFor([
      { ...variables, SESSION_COOKIE: 'other', SESSION_ENCRYPT: 'true' },
      { snapshot: file },
    ])
    expect(await shop.visit()).toBe(200)
    await expect(serviceFor([{}, { snapshot }])).rejects.toThrow('APP_KEY is not set')
  })

  test('is refused if it is something else, without a word of it', () => {
    expect(() => fromLaravel({}, { snapshot: { app: {} } })).toThrow('option "snapshot"')
    expect(() => fromLaravel({}, { snapshot: folderWith({ '.env': 'A=hush' }) })).toThrow(/it is not JSON$/)
  })

  test("leaves Sanctum's development hosts out in production", async () => {
    const stateful = ['localhost', 'localhost:3000', '127.0.0.1', '127.0.0.1:8000', '::1', 'shop.test']
    const shop = await serviceFor(configured('snapshot', { 'app.env': 'production', 'sanctum.stateful': stateful }))
    expect(await shop.visit()).toBe(401)
    expect(await shop.visit({ headers: { origin: 'https://shop.test' } })).toBe(200)
  })
})

test.each([
  ['Asia/Tokyo', undefined, 'Asia/Tokyo', true],
  ['Asia/Tokyo', undefined, 'UTC', false],
  ['Asia/Tokyo', '+09:00', 'UTC', true],
  ['Asia/Tokyo', '+09:00', 'Asia/Tokyo', false],
  ['UTC', '+08:00', 'Etc/GMT+8', true],
  ['UTC', '+08:00', 'UTC', false],
])(
  'on MySQL, with the app in %s and its connection in %s, a store in %s starts: %s',
  (app, connection, timezone, starts) => {
    // It never connects.
    const db = mysql.createPool({})
    onTestFinished(() => db.end())
    const [dotenv] = configured('files', {
      'app.timezone': app,
      'database.connections.main.timezone': connection ?? null,
    })
    const start = () =>
      createSanctum({
        ...fromLaravel(dotenv, { database: db }),
        store: sqlStore(db, { timezone }),
        users: sqlUsers(db),
      })
    if (starts) expect(start).not.toThrow()
    else expect(start).toThrow('database.connections.main.timezone')
  },
)

describe('a Redis client', () => {
  const own = { host: 'cache.test', port: 7000, password: 'a@b', database: 4 }
  const changes = { 'session.driver': 'redis', 'session.connection': 'sessions', 'database.redis.sessions': own }
  const lazily = (url, options?) => new Redis(url, { lazyConnect: true, ...options })

  test.each([
    ['ioredis', lazily],
    ['redis', (url) => createClient({ url })],
  ])("from %s must be on the database of Laravel's connection, as laravelRedisUrl gives it", (_, open) => {
    const [dotenv] = configured('cache', changes)
    expect(laravelRedisUrl(dotenv)).toBe('redis://:a%40b@cache.test:7000/4')
    expect(fromLaravel(dotenv, { redis: open(laravelRedisUrl(dotenv)) }).guards).toHaveLength(1)
    expect(() => fromLaravel(dotenv, { redis: open('redis://cache.test') })).toThrow('in database 4')
  })

  test('must not add a second prefix', () => {
    const redis = lazily('redis://cache.test/4', { keyPrefix: 'client-' })
    expect(() => fromLaravel(configured('files', changes)[0], { redis })).toThrow('keyPrefix')
  })
})

test("laravelDatabaseUrl follows the app's default connection", () => {
  const main = { driver: 'pgsql', host: 'db.test', port: 5433, database: 'shop', username: 'ann', password: 'p@ss' }
  const [dotenv] = configured('cache', { 'database.connections.main': main })
  expect(laravelDatabaseUrl(dotenv)).toBe('postgres://ann:p%40ss@db.test:5433/shop')
})

test("the paths of a config cache that a container made are found in the app's folder", async () => {
  const app = configured('cache', {
    'session.driver': 'file',
    'session.files': '/in/a/container/storage/framework/sessions',
    'database.connections.main.database': '/in/a/container/database/shop.sqlite',
  })
  const [sessions, file] = ['storage/framework/sessions', 'database/shop.sqlite'].map((path) =>
    join(app[0], '..', path),
  )
  for (const path of [sessions, file]) mkdirSync(path, { recursive: true })
  expect(laravelDatabaseUrl(app[0])).toBe(file)
  await (await serviceFor(app)).browser().logIn()
  expect(readdirSync(sessions)).toHaveLength(1)
})
