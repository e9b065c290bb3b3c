import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import pg from 'pg'
import { fromLaravel, laravelDatabaseUrl, laravelRedisUrl } from 'sanctum-ts/laravel'
import { describe, expect, onTestFinished, test } from 'vitest'
import { vectors } from '../support/fixtures.ts'
import { createService, folderPlace, ID, RECORDED, START, sqlPlace } from './node-side.ts'
import { COOKIE, KEY, LOGIN, sealCookie, serialize, vector, wire } from './php-side.ts'

/** An app's folder. A name that starts with `config/` takes the members of its array. Gives the path of its .env. */
function appWith(variables, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, text] of Object.entries({
    '.env': `APP_KEY=${KEY}\n${variables}`,
    'config/app.php': '',
    ...files,
  })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), name.startsWith('config/') ? `<?php\n// It's ours.\nreturn [\n${text}\n];` : text)
  }
  return join(folder, '.env')
}

const FILES = `SESSION_DRIVER=file\nSESSION_COOKIE=${COOKIE}\n`
const lock = (version) => JSON.stringify({ packages: [{ name: 'laravel/framework', version }] }, null, 4)

describe('fromLaravel', () => {
  test('sets the key, the sessions, their lifetime and the stateful list from variables alone', async () => {
    const place = await sqlPlace('sqlite')
    onTestFinished(place.close)
    const recorded = vector('cbc-previous-key')
    await place.put(recorded.session_id, recorded.payload, START - 14 * 60_000)
    await place.put(ID, RECORDED.payload, START - 16 * 60_000)
    await place.database.query('alter table sessions rename to visits')
    const variables = {
      APP_KEY: KEY,
      APP_PREVIOUS_KEYS: vectors.previous_key,
      SESSION_DRIVER: 'database',
      SESSION_TABLE: 'visits',
      SESSION_COOKIE: COOKIE,
      SESSION_LIFETIME: '15',
      SANCTUM_STATEFUL_DOMAINS: 'shop.test',
    }
    const given = { database: place.database.db, config: { 'sanctum.expiration': null } }
    const service = createService(place, {}, fromLaravel(variables, given))
    expect((await service.user(wire(recorded), { origin: 'https://shop.test' })).status).toBe(200)
    expect((await service.user(wire(recorded))).reason).toBe('origin_not_stateful')
    expect((await service.user(sealCookie(ID), { origin: 'https://shop.test' })).status).toBe(401)
    await service.settled()
  })

  test('sets the cookies, the token prefix and the cost', () => {
    const variables = 'SESSION_DOMAIN=.shop.test\nSESSION_SECURE_COOKIE=true\nSESSION_SAME_SITE=strict\n'
    expect(fromLaravel(appWith(`${FILES}${variables}BCRYPT_ROUNDS=11\nSANCTUM_TOKEN_PREFIX=shop_`))).toMatchObject({
      cookie: { domain: '.shop.test', secure: true, sameSite: 'strict' },
      passwords: { cost: 11 },
      tokenPrefix: 'shop_',
    })
  })

  test.each([
    ['argon', 'argon2i'],
    ['argon2id', 'argon2id'],
  ])('takes HASH_DRIVER=%s for %s', (driver, algorithm) => {
    const { passwords } = fromLaravel(appWith(`${FILES}HASH_DRIVER=${driver}\nARGON_MEMORY=2048`))
    expect(passwords).toEqual({ algorithm, argon2: { memory: 2048 } })
  })

  test.each([
    ["Str::slug(env('APP_NAME', 'laravel'), '_').'_session'", 'als_myshop_at_home_session'],
    ["Str::slug((string) env('APP_NAME', 'laravel')).'-session'", 'als-myshop-at-home-session'],
    ["\\Illuminate\\Support\\Str::snake('Corner shop') . '_session'", 'corner_shop_session'],
    ['"fixed" /* , other */', 'fixed'],
  ])('works out the cookie name %s', (expression, name) => {
    const config = `'cookie' => env(\n'SESSION_COOKIE',\n${expression},\n), 'lottery' => ['cookie' => 'no'],`
    const file = appWith('SESSION_DRIVER=file\nAPP_NAME="Al\'s MyShop @ Home"', { 'config/session.php': config })
    expect(fromLaravel(file).guards[0].cookieName).toBe(name)
  })

  test('trusts no entry of a config file that a spread may replace', () => {
    const [spread, entry] = ["...require 'local.php'", "'expiration' => 5, 'guard' => 'web', 'token_prefix' => ''"]
    const read = (...entries) => fromLaravel(appWith(FILES, { 'config/sanctum.php': entries.join(', ') }))
    expect(read(spread, entry).expiration).toBe('5m')
    expect(() => read(entry, spread)).toThrow('only PHP can work out')
  })

  test('follows the config files where they ignore a variable, or have none', async () => {
    const place = folderPlace()
    onTestFinished(place.close)
    place.put(ID, RECORDED.payload)
    const options = fromLaravel(
      appWith(`${FILES}SESSION_ENCRYPT=true\nSESSION_LIFETIME=5`, {
        'config/session.php': `'encrypt' => false, 'lifetime' => 60 * 8, 'files' => '${place.option.folder}'`,
        'config/sanctum.php': "'expiration' => 60 * 24,",
      }),
    )
    expect(options).toMatchObject({ session: { idle: '480m' }, expiration: '1440m' })
    expect((await createService(place, {}, options).user()).status).toBe(200)
  })

  test.each([
    ['v10.48.0', '', 'shop-database-shop-cache-:'],
    ['v12.67.0', '', 'shop-database-shop-cache-'],
    ['v10.48.0', 'CACHE_PREFIX=', 'shop-database-'],
    ['v12.67.0', 'REDIS_PREFIX=null\nCACHE_PREFIX=c_', 'c_'],
  ])('knows the Redis keys of Laravel %s with "%s"', async (version, variables, prefix) => {
    const slug = "Str::slug((string) env('APP_NAME', 'laravel'))"
    const file = appWith(`APP_NAME=Shop\nSESSION_DRIVER=redis\nSESSION_COOKIE=${COOKIE}\n${variables}`, {
      'composer.lock': lock(version),
      'config/cache.php': `'prefix' => env('CACHE_PREFIX', ${slug}.'-cache-'),`,
      'config/database.php': `'redis' => ['options' => ['prefix' => env('REDIS_PREFIX', ${slug}.'-database-')]]`,
    })
    const keys = []
    const redis = { eval: async (_, options) => keys.push(...options.keys) && [] }
    await fromLaravel(file, { redis }).guards[0].find({ header: () => `${COOKIE}=${sealCookie(ID)}` }, START)
    expect(keys).toEqual([prefix + ID])
  })

  describe('in an app with a guard for admins', () => {
    const GUARDS = "'guards' => ['web' => ['provider' => 'users'], 'admin' => ['provider' => 'admins']]"
    const AUTH = { 'config/auth.php': `'defaults' => ['guard' => 'admin'], ${GUARDS}` }

    test("takes no admin for the user with the same id, and finds a user's sessions without the index", async () => {
      const place = await sqlPlace('sqlite')
      onTestFinished(place.close)
      const file = appWith(`SESSION_DRIVER=database\nSESSION_COOKIE=${COOKIE}`, AUTH)
      const service = createService(place, {}, fromLaravel(file, { database: place.database.db, login: true }))
      await place.put(ID, serialize({ [LOGIN.replace('web', 'admin')]: 1 }))
      expect((await service.user()).status).toBe(401)

      // Laravel files a session under the owner on its default guard, so this one has no user_id.
      await place.put(ID, RECORDED.payload)
      expect((await service.user()).status).toBe(200)
      await service.sanctum.revokeAll(service.alice)
      expect((await service.user()).status).toBe(401)
    })

    test("asks who the guard's people are, if Sanctum uses that guard", () => {
      const file = appWith(FILES, { ...AUTH, 'config/sanctum.php': "'guard' => ['admin',]" })
      expect(() => fromLaravel(file)).toThrow("config: { 'auth.guards.admin.provider': 'users' }")
      expect(fromLaravel(file, { config: { 'auth.guards.admin.provider': 'users' } }).guards).toHaveLength(1)
    })
  })

  const known = { APP_KEY: KEY, SESSION_COOKIE: COOKIE }
  const inRedis = { ...known, SESSION_DRIVER: 'redis', REDIS_PREFIX: 'a', CACHE_PREFIX: 'b' }
  const redis = { eval() {} }

  test.each([
    ['"app.key"', {}, {}],
    ['"session.cookie"', { APP_KEY: KEY, APP_NAME: 'Shop' }, {}],
    ['"session.driver"', known, {}],
    ['"session.files"', { ...known, SESSION_DRIVER: 'file' }, {}],
    ['option "database"', { ...known, SESSION_DRIVER: 'database' }, {}],
    ['option "redis"', inRedis, {}],
    ['option "version"', inRedis, { redis }],
    ['"cache.prefix"', { ...inRedis, CACHE_PREFIX: undefined }, { redis }],
    ['not cookie', { ...known, SESSION_DRIVER: 'cookie' }, {}],
    ['SESSION_LIFETIME', { ...known, SESSION_LIFETIME: '2h' }, {}],
    ['not scrypt', { ...inRedis, HASH_DRIVER: 'scrypt' }, { redis, version: 12 }],
    ['"sanctum.expiration"', inRedis, { redis, version: 12 }],
    ['option "cookieName" is unknown', known, { cookieName: 'a' }],
    ['the path of its .env file', undefined, {}],
  ])('says %s when it cannot go on', (message, variables, options) => {
    expect(() => fromLaravel(variables, options)).toThrow(message)
    expect(() => fromLaravel(variables, options)).not.toThrow(KEY.slice(7, 20))
  })

  test.each([
    ['session.cookie', "'cookie' => 'shop_'.md5(env('APP_NAME'))", 'shop_1'],
    ['session.cookie', "'cookie' => Str::slug('Café')", 'cafe'],
    ['session.lifetime', "'lifetime' => env('SHORT') ? 5 : 120", 5],
    ['session.lifetime', "'lifetime' => 60 + 60", 120],
    ['sanctum.guard', "'guard' => ['web', 'admin']", 'web'],
    ['sanctum.expiration', "'expiration' => Limits::TOKENS", null],
  ])('asks for %s when only PHP can work out %s', (path, member, answer) => {
    const file = appWith(FILES, { [`config/${path.split('.')[0]}.php`]: member })
    expect(() => fromLaravel(file)).toThrow(`config: { '${path}': ... }`)
    expect(fromLaravel(file, { config: { [path]: answer } }).guards).toHaveLength(1)
  })
})

describe('laravelDatabaseUrl', () => {
  test('gives pg the same parts that Laravel has', () => {
    const parts = { host: 'db.test', port: 6543, database: 'shop', user: 'shop@eu', password: 'p/a#s?s@ %41' }
    const { host: DB_HOST, port, database: DB_DATABASE, user: DB_USERNAME, password: DB_PASSWORD } = parts
    const env = { DB_CONNECTION: 'pgsql', DB_HOST, DB_PORT: String(port), DB_DATABASE, DB_USERNAME, DB_PASSWORD }
    expect(new pg.Client(laravelDatabaseUrl(env))).toMatchObject({ ...parts, ssl: false })
    const { ssl } = new pg.Client(laravelDatabaseUrl({ ...env, DB_SSLMODE: 'require' }))
    expect(ssl).toEqual({ rejectUnauthorized: false })
  })

  test.each([
    [{ DB_CONNECTION: 'mariadb' }, 'mysql://root@127.0.0.1:3306/laravel'],
    [{ DB_CONNECTION: 'mysql', DB_SOCKET: '/run/my' }, 'mysql://root@127.0.0.1:3306/laravel?socketPath=%2Frun%2Fmy'],
    [{ DB_URL: 'pgsql://a:b@db.test/shop' }, 'postgres://a:b@db.test/shop'],
  ])('reads %j', (env, url) => expect(laravelDatabaseUrl(env)).toBe(url))

  test("gives SQLite's file, beside the .env", () => {
    const file = appWith('DB_CONNECTION=sqlite')
    expect(laravelDatabaseUrl(file)).toBe(join(dirname(file), 'database/database.sqlite'))
  })

  test('names the variables that it lacks', () => expect(() => laravelDatabaseUrl({})).toThrow('DB_CONNECTION'))
})

describe('laravelRedisUrl', () => {
  test.each([
    [{ REDIS_PASSWORD: 'null' }, 'redis://127.0.0.1:6379/0'],
    [{ REDIS_HOST: 'tls://cache.test', REDIS_PASSWORD: 'a@b', REDIS_DB: '3' }, 'rediss://:a%40b@cache.test:6379/3'],
    [{ SESSION_CONNECTION: 'cache', REDIS_URL: 'redis://cache.test' }, 'redis://cache.test/1'],
    [{ REDIS_URL: 'tls://cache.test:1/5' }, 'rediss://cache.test:1/5'],
  ])('reads %j', (env, url) => expect(laravelRedisUrl(env)).toBe(url))

  test("refuses a connection of the app's own", () => {
    expect(() => laravelRedisUrl({ SESSION_CONNECTION: 'sessions' })).toThrow('"sessions"')
  })
})
