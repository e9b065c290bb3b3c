// Runs the shop in app/ on real Laravel, in a folder of its own with a .env file, as a deployed app has.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { sqlStore } from 'sanctum-ts/sql'
import { createBrowser, HASH } from '../support/app.ts'
import { openDatabase } from '../support/databases.ts'
import { eventually, findProgram, freePort, lacks } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'
import { KEY } from './php-side.ts'

const APP = join(import.meta.dirname, 'app')
const FRAMEWORK = '/usr/share/php/Illuminate/autoload.php'

export const SESSION = 'corner_shop_session'
export const REMEMBER = 'remember_web_59ba36addc2b2f9401580f014c7f58ea4e30989d'

/** For `describe.skipIf`. The framework is no program, so it is named as missing only where its files are. */
export const lacksLaravel = (...programs) =>
  lacks('php', ...(existsSync(FRAMEWORK) ? [] : ['php-laravel-framework']), ...programs)

/** Gives the answer of any side in the same shape. */
export const over = (url) => (request) =>
  fetch(url + new URL(request.url).pathname, {
    method: request.method,
    headers: { ...Object.fromEntries(request.headers), accept: 'application/json' },
    body: request.body,
    duplex: 'half',
  })

/** One browser, whose cookies go to every side. A side is a function that takes a Request. */
export function createVisitor(sides) {
  let side
  const browser = createBrowser(async (request) => {
    // As axios does, and PHP needs.
    const token = request.headers.get('x-xsrf-token')
    if (token) request.headers.set('x-xsrf-token', decodeURIComponent(token))
    return side(request)
  })
  async function send(name, method, path, body = undefined, headers = {}) {
    side = sides[name]
    const answer = await browser.send(method, path, { body, headers })
    for (const line of answer.cookies) if (/max-age=0\b/i.test(line)) browser.jar.delete(line.split('=')[0])
    return answer
  }
  const on = (name) => ({
    get: (path, headers?) => send(name, 'GET', path, undefined, headers),
    post: (path, body?, headers?) => send(name, 'POST', path, body, headers),
    delete: (path) => send(name, 'DELETE', path),
    async logIn(more = {}) {
      await send(name, 'GET', '/sanctum/csrf-cookie')
      return send(name, 'POST', '/login', { email: 'alice@example.test', password: 'password', ...more })
    },
    /** The name of the user, or else the status. */
    async who() {
      const answer = await send(name, 'GET', '/api/user')
      return answer.status === 200 ? answer.json.name : answer.status
    },
  })
  return {
    jar: browser.jar,
    ...Object.fromEntries(Object.keys(sides).map((name) => [name, on(name)])),
    /** Another browser with these of the same cookies. */
    copy(...names) {
      const other = createVisitor(sides)
      for (const [name, value] of browser.jar)
        if (names.length === 0 || names.includes(name)) other.jar.set(name, value)
      return other
    },
  }
}

async function startPhp(folder) {
  const url = `http://127.0.0.1:${await freePort()}`
  const args = ['-d', 'opcache.enable_cli=1', '-S', new URL(url).host, 'index.php']
  const options = { cwd: join(APP, 'public'), env: { APP_FOLDER: folder }, stdio: 'ignore' }
  const child = spawn(findProgram('php'), args, options)
  const abandon = () => child.kill('SIGKILL')
  process.on('exit', abandon)
  const answer = await eventually(() => fetch(`${url}/version`))
  if (!answer.ok) throw new Error(`Laravel did not start: ${(await answer.text()).slice(0, 2000)}`)
  async function stop() {
    process.off('exit', abandon)
    abandon()
    await once(child, 'exit')
  }
  return { url, version: (await answer.json()).version, stop }
}

/** `configure` writes the .env file anew, and leaves Alice and Bob with no sessions. Laravel reads it on each request. */
export async function startLaravel({ engine = 'sqlite', withRedis = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  const sessions = join(folder, 'storage/framework/sessions')
  for (const part of ['bootstrap/cache', 'database']) mkdirSync(join(folder, part), { recursive: true })
  cpSync(join(APP, 'config'), join(folder, 'config'), { recursive: true })

  const database = await openDatabase(engine, engine === 'sqlite' ? join(folder, 'database/database.sqlite') : {})
  if (engine === 'sqlite') database.db.exec('pragma busy_timeout = 10000; pragma synchronous = off')
  await database.reset(engine)
  await sqlStore(database.db).migrate()
  const redisServer = withRedis ? await startRedis() : undefined
  const redis = redisServer && new Redis(redisServer.url)

  const postgres = { DB_CONNECTION: 'pgsql', DB_HOST: '127.0.0.1', DB_DATABASE: 'postgres', DB_USERNAME: 'postgres' }
  const base = {
    APP_NAME: '"Corner Shop"',
    APP_KEY: KEY,
    BCRYPT_ROUNDS: 4,
    SANCTUM_STATEFUL_DOMAINS: 'localhost:3000',
    SESSION_DRIVER: 'database',
    REDIS_PORT: redisServer?.port ?? 0,
    ...(engine === 'sqlite' ? { DB_CONNECTION: 'sqlite' } : { ...postgres, DB_PORT: database.server.port }),
  }

  async function configure(variables = {}) {
    const lines = Object.entries({ ...base, ...variables }).map(([name, value]) => `${name}=${value}\n`)
    writeFileSync(join(folder, '.env'), lines.join(''))
    rmSync(sessions, { recursive: true, force: true })
    mkdirSync(sessions, { recursive: true })
    await redis?.flushall()
    for (const table of ['sessions', 'sanctum_throttles']) await database.query(`delete from ${table}`)
    await database.query('update users set password = ?, remember_token = null', [HASH])
  }

  await configure()
  const php = await startPhp(folder)
  const packages = [{ name: 'laravel/framework', version: `v${php.version}` }]
  writeFileSync(join(folder, 'composer.lock'), JSON.stringify({ packages }, null, 4))
  return {
    ...php,
    folder,
    dotenv: join(folder, '.env'),
    database,
    redis,
    configure,
    async stop() {
      await Promise.all([php.stop(), redis?.quit()])
      await Promise.all([database.close(), redisServer?.stop()])
      rmSync(folder, { recursive: true })
    },
  }
}
