// A Laravel app as its configuration alone, in each form that `fromLaravel` reads, with the Node service beside it.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { Hono } from 'hono'
import Libsql from 'libsql'
import { createSanctum } from 'sanctum-ts'
import { sanctumHono } from 'sanctum-ts/hono'
import { fromLaravel } from 'sanctum-ts/laravel'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { onTestFinished } from 'vitest'
import { snapshotOf } from '../../src/laravel/env/snapshot.ts'
import { createBrowser, createClock, HASH } from '../support/app.ts'
import { COOKIE, KEY, LOGIN, sealCookie, serialize } from './php-side.ts'

export const FORMS = ['files', 'cache', 'snapshot']
export const ID = 'a'.repeat(40)

const stock = () => ({
  app: { env: 'local', timezone: 'UTC', cipher: 'AES-256-CBC', key: KEY, previous_keys: [] },
  auth: {
    defaults: { guard: 'web' },
    guards: { web: { driver: 'session', provider: 'users' } },
    providers: { users: { driver: 'eloquent', model: 'App\\Models\\User' } },
  },
  session: { driver: 'database', lifetime: 120, table: 'sessions', cookie: COOKIE, lottery: [2, 100] },
  cache: { prefix: 'cache-', stores: { redis: { driver: 'redis', connection: 'cache' } } },
  database: {
    default: 'main',
    connections: { main: { driver: 'sqlite', database: 'shop', prefix: '' } },
    redis: { client: 'phpredis', options: { prefix: 'client-' }, default: { host: '127.0.0.1', database: '0' } },
  },
  hashing: { driver: 'bcrypt', bcrypt: { rounds: 4 }, argon: { memory: 64, time: 1, threads: 1 } },
  sanctum: { stateful: ['localhost:3000'], guard: ['web'], expiration: null },
})

/** As PHP source, or as var_export() prints it. */
function php(value, isExported) {
  if (value === null) return 'NULL'
  if (typeof value === 'string') return `'${value.replace(/['\\]/g, '\\$&')}'`
  if (typeof value !== 'object') return String(value)
  const keyOf = (key) => (!Array.isArray(value) ? `'${key}' => ` : isExported ? `${key} => ` : '')
  const entries = Object.entries(value).map(([key, each]) => `${keyOf(key)}${php(each, isExported)},\n`)
  return isExported ? `\narray (\n${entries.join('')})` : `[\n${entries.join('')}]`
}

/** Gives the path of its .env. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  return join(folder, '.env')
}

export const lockOf = (version, ...others) =>
  JSON.stringify({ packages: ['laravel/framework', ...others].map((name) => ({ name, version: `v${version}` })) })

/** The arguments of `fromLaravel` for the stock app with these settings changed. */
export function configured(form, changes = {}) {
  const config = { ...stock(), code: { version: '13.26.1' } }
  for (const [path, value] of Object.entries(changes)) {
    const keys = path.split('.')
    const parent = keys
      .slice(0, -1)
      .reduce((branch, key) => Object.assign(branch, { [key]: branch[key] ?? {} })[key], config)
    parent[keys.at(-1)] = structuredClone(value)
  }
  const { code, 'fortify-options': options, ...sections } = config
  if (form === 'snapshot') {
    const variables = { APP_KEY: config.app.key, APP_PREVIOUS_KEYS: config.app.previous_keys.join() }
    return [variables, { snapshot: JSON.parse(JSON.stringify(snapshotOf(config))) }]
  }
  // These variables would show if anything took them in place of the configuration.
  const files = {
    '.env': 'APP_KEY=unused\nSESSION_COOKIE=unused\nSESSION_LIFETIME=1',
    'composer.lock': lockOf(code.version),
  }
  if (form === 'cache') {
    files['config/session.php'] = "<?php return ['driver' => 'cookie'];"
    files['bootstrap/cache/config.php'] =
      `<?php return ${php({ ...sections, 'fortify-options': options ?? [] }, true)};`
    return [folderWith(files), {}]
  }
  const call = `Features::twoFactorAuthentication(${php(options?.['two-factor-authentication'] ?? [])})`
  for (const [name, section] of Object.entries(sections)) {
    files[`config/${name}.php`] = `<?php return ${php(section).replace("'two-factor-authentication'", call)};`
  }
  return [folderWith(files), {}]
}

const TABLES = `
create table users (id integer primary key autoincrement, email text, username text, password text,
  remember_token text, two_factor_secret text, two_factor_confirmed_at datetime);
insert into users (email, password) values ('alice@example.test', '${HASH}');
create table sessions (id text primary key, user_id integer, ip_address text, user_agent text, payload text, last_activity integer);`

/** `given` goes to `fromLaravel`, `store` and `users` to their makers, and all else to `createSanctum`. */
export async function serviceFor([source, more], { given = {}, store = {}, users = {}, ...options } = {}) {
  const db = new Libsql(':memory:')
  onTestFinished(() => db.close())
  db.exec(TABLES)
  await sqlStore(db, store).migrate()
  const keys = []
  const redis = { eval: async (_, sent) => keys.push(...sent.keys) && [], options: {} }
  const clock = createClock()
  const sanctum = createSanctum({
    ...fromLaravel(source, { database: db, redis, login: true, ...more, ...given }),
    store: sqlStore(db, store),
    users: sqlUsers(db, users),
    routes: { user: true, login: given.login !== false, confirmPassword: true },
    now: clock.now,
    serverless: true,
    ...options,
  })
  const app = new Hono().use(sanctumHono(sanctum).middleware())
  const browser = () => createBrowser(app.fetch)
  const row = (sql) => db.prepare(sql).all()[0]

  return {
    db,
    row,
    clock,
    sanctum,
    browser,
    /** The status for a browser whose session Laravel made. */
    async visit({ login = LOGIN, table = 'sessions', cookie = {}, headers = {} } = {}) {
      const values = [ID, serialize({ _token: 't', [login]: 1 }).toString('base64'), clock.now() / 1000]
      db.prepare(`insert or ignore into ${table} (id, payload, last_activity) values (?, ?, ?)`).run(...values)
      const sent = `${cookie.name ?? COOKIE}=${sealCookie(ID, cookie)}`
      return (await browser().get('/api/user', { cookie: sent, ...headers })).status
    },
    /** The Set-Cookie line of a login, for the cookie whose name starts so. */
    async cookie(start = COOKIE) {
      const { cookies } = await browser().logIn(undefined, { remember: true })
      return cookies.find((line) => line.startsWith(start))
    },
    async storedLogin() {
      await browser().logIn()
      return atob(row('select payload from sessions where user_id = 1').payload)
    },
    async redisPrefix() {
      await browser().get('/sanctum/csrf-cookie')
      return keys[0].slice(0, -40)
    },
  }
}
