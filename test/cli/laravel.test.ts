// install, snapshot and doctor in the folder of a real Laravel app.
import { cpSync, mkdirSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { lacksLaravel } from '../laravel/live.ts'
import { KEY, serialize } from '../laravel/php-side.ts'
import { dump, vectors } from '../support/fixtures.ts'
import { findProgram } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'
import { below, reaches } from '../support/tier.ts'
import { createProject } from './project.ts'

const APP = join(import.meta.dirname, '../laravel/app')
const DB = 'database/database.sqlite'
const SESSIONS = 'storage/framework/sessions'
const DOCTOR = 'doctor --origin http://localhost:3000 --api http://localhost:3000'

/** `boot` is PHP that runs as a service provider's would. */
function laravelProject(variables = '', { boot = '', sanctum = "'expiration' => 60", packages = ['libsql'] } = {}) {
  const files = {
    artisan: '<?php',
    '.env': `APP_NAME=Shop\nAPP_KEY=${KEY}\nDB_CONNECTION=sqlite\nSESSION_DRIVER=database\nSANCTUM_STATEFUL_DOMAINS=localhost:3000\n${variables}`,
    'composer.lock': JSON.stringify({ packages: [{ name: 'laravel/framework', version: 'v8.83.26' }] }),
    'config/sanctum.php': `<?php return [${sanctum}];`,
    'vendor/autoload.php': `<?php require 'Illuminate/autoload.php'; require '${APP}/classes.php';`,
    'bootstrap/app.php': `<?php
      $app = new Illuminate\\Foundation\\Application(dirname(__DIR__));
      $app->singleton(Illuminate\\Contracts\\Console\\Kernel::class, Illuminate\\Foundation\\Console\\Kernel::class);
      $app->singleton(Illuminate\\Contracts\\Debug\\ExceptionHandler::class, Illuminate\\Foundation\\Exceptions\\Handler::class);
      $app->booted(function () { echo 'The app says hello.'; ${boot} });
      return $app;`,
  }
  const project = createProject({ packages, files })
  cpSync(join(APP, 'config'), project.path('config'), { recursive: true })
  for (const folder of ['bootstrap/cache', 'database', SESSIONS]) mkdirSync(project.path(folder), { recursive: true })
  project.exec(`pragma synchronous = off; ${dump('sqlite')}; delete from sessions`, DB)

  const stored = () => ({
    tokens: project.rows('select * from personal_access_tokens', DB),
    sessions: [...project.rows('select id from sessions', DB), ...readdirSync(project.path(SESSIONS))],
  })
  return {
    ...project,
    /** A config by hand. `laravel` is the code of the options that make the bridge. */
    configure(laravel, { store = '', imports = '' } = {}) {
      project.write(
        'sanctum.config.mjs',
        `import Database from 'libsql'
        import { createSanctum } from 'sanctum-ts'
        import { fromLaravel, laravelSession } from 'sanctum-ts/laravel'
        import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
        ${imports}
        const db = new Database('${DB}')
        export const sanctum = createSanctum({ store: sqlStore(db, {${store}}), users: sqlUsers(db), ${laravel} })`,
      )
    },
    /** What doctor says of the bridge. It must leave nothing behind, whatever it finds. */
    async doctor(flags = '', env = {}) {
      const before = stored()
      const { findings } = await project.json(`${DOCTOR} ${flags}`, env)
      expect(stored()).toEqual(before)
      const said = (wanted) =>
        findings
          .filter(({ level, check }) => level === wanted && ['laravel', 'settings'].includes(check))
          .map(({ message, fix = '' }) => `${message} ${fix}`.trim())
      return { faults: said('fault'), warnings: said('warning'), passed: said('ok') }
    },
  }
}

const saying = (...parts) => parts.map((part) => expect.stringMatching(part))
const PROVED = { faults: [], warnings: [], passed: saying(/Each side read a login/, /Each side read a token/) }

const byHand = (guard = '', options = '') =>
  `userType: 'Shop\\\\User', expiration: '60m', ${options}
  guards: [laravelSession({ key: '${KEY}', cookieName: 'shop_session', sessions: { database: db }, login: true, ${guard} })]`

describe('install in a Laravel folder', () => {
  test("uses Laravel's database, and obeys its expiration and time zone", async () => {
    const project = laravelProject('APP_TIMEZONE=Asia/Tokyo')
    rmSync(project.path('vendor'), { recursive: true })
    expect(await project.run('install')).toMatchObject({ code: 0 })
    expect(project.has('database.sqlite')).toBe(false)
    expect(project.read('sanctum.config.mjs')).not.toContain(KEY.slice(7, 20))

    await project.run('token create --user 1 --name new')
    const [{ created_at }] = project.rows("select created_at from personal_access_tokens where name = 'new'", DB)
    const created = Date.parse(`${created_at}+09:00`)
    expect(Math.abs(created - Date.now())).toBeLessThan(30 * 60_000)
    const { expiresAt } = (await project.json('token list --user 1')).find(({ name }) => name === 'new')
    expect(Date.parse(expiresAt)).toBe(created + 60 * 60_000)
  })

  test('names a setting that it cannot follow', async () => {
    const project = laravelProject('', { sanctum: "'expiration' => Limits::TOKENS" })
    const stopped = { code: 1, stderr: expect.stringContaining('"sanctum.expiration"') }
    expect(await project.run('install --dotenv .env')).toMatchObject(stopped)
    expect(await project.run('token list --user 1')).toMatchObject(stopped)
  })

  test("does not make Laravel's database", async () => {
    const project = laravelProject()
    rmSync(project.path(DB))
    expect(await project.run('install')).toMatchObject({ code: 1, stderr: expect.stringContaining('artisan migrate') })
    expect(project.has(DB)).toBe(false)
  })
})

describe("doctor without Laravel's PHP", () => {
  function withoutPhp(guard?) {
    const project = laravelProject()
    rmSync(project.path('vendor'), { recursive: true })
    project.configure(byHand(guard, 'routes: { login: true },'))
    const payload = serialize({ _token: 't' }).toString('base64')
    const store = () =>
      project.exec(
        `insert into sessions (id, payload, last_activity) values ('${'a'.repeat(40)}', '${payload}', 1)`,
        DB,
      )
    return { ...project, store }
  }

  test('opens a stored session, and promises nothing', async () => {
    const project = withoutPhp()
    expect(await project.doctor()).toEqual({
      faults: [],
      warnings: saying(/not proved/, /Found no session/),
      passed: [],
    })
    project.store()
    expect(await project.doctor()).toEqual({
      faults: [],
      warnings: saying(/not proved/),
      passed: saying(/Opened a session/),
    })
  })

  test('promises nothing from the variables alone', async () => {
    expect((await withoutPhp().doctor('--dotenv .env')).warnings).toEqual(saying(/no session or token was tried/))
  })

  test('fails sessions that it cannot open', async () => {
    const project = withoutPhp('encrypt: true')
    project.store()
    expect((await project.doctor()).faults).toEqual(saying(/session\.encrypt/))
  })
})

describe.skipIf(lacksLaravel('redis-server'))('beside live Laravel', () => {
  let server
  let redis
  beforeAll(async () => {
    server = await startRedis()
    redis = new Redis(server.url)
  })
  afterAll(() => redis?.quit().then(server.stop))

  const inRedis = (more = '') =>
    laravelProject(`SESSION_DRIVER=redis\nREDIS_PORT=${server.port}\n${more}`, { packages: ['libsql', 'ioredis'] })

  test.each([
    ['the database, encrypted', () => laravelProject('SESSION_ENCRYPT=true\nAPP_TIMEZONE=America/New_York')],
    ...(reaches('all')
      ? [
          ['files', () => laravelProject('SESSION_DRIVER=file')],
          ['Redis', () => inRedis('REDIS_DB=2')],
        ]
      : []),
  ])('doctor proves what install wrote, with sessions in %s', async (_, create) => {
    const project = create()
    expect(await project.run('install')).toMatchObject({ code: 0 })
    expect(await project.doctor()).toEqual(PROVED)
    project.write('sanctum.config.mjs', project.read('sanctum.config.mjs').replace('login: false', 'login: true'))
    expect(await project.doctor()).toEqual(PROVED)
    expect(await redis.info('keyspace')).not.toContain('keys=')
  })

  test.skipIf(below('all')).each([
    ['key', `key: '${vectors.previous_key}'`, /The key \(APP_KEY\)/],
    ['present key', `key: '${vectors.previous_key}', previousKeys: '${KEY}'`, /Laravel cannot read.*APP_KEY/],
    ['cookie name', "cookieName: 'laravel_session'", /session\.cookie/],
    ['serialization', "serialization: 'json'", /serialization 'php'/],
    ['lifetime', "idle: '3h'", /session\.lifetime is 120 minutes/],
    ['folder', "sessions: { folder: 'storage' }", /driver is database/],
  ])('doctor fails a wrong %s by name', async (_, guard, name) => {
    const project = laravelProject()
    project.configure(byHand(guard))
    expect((await project.doctor()).faults).toEqual(saying(name))
  })

  test.skipIf(below('all'))('doctor fails a wrong prefix by name', async () => {
    const project = inRedis()
    const imports = "import { Redis } from 'ioredis'"
    project.configure(byHand(`sessions: { redis: new Redis('${server.url}'), prefix: 'shop_cache:' }`), { imports })
    expect((await project.doctor()).faults).toEqual(saying(/Laravel's Redis prefix is "shop_database_shop_cache:"/))
    expect(await redis.keys('*')).toEqual([])
  })

  test.skipIf(below('all'))('doctor fails a wrong time zone by name', async () => {
    const project = laravelProject('APP_TIMEZONE=Asia/Tokyo')
    project.configure(byHand())
    expect((await project.doctor()).faults).toEqual(saying(/time zone is wrong.* 9 hours.*Asia\/Tokyo/))
    expect((await project.run(DOCTOR)).code).toBe(1)
  })

  test.skipIf(below('all'))('doctor fails what the app changes as it boots, which no file shows', async () => {
    const boot = `config(['sanctum.expiration' => 5, 'sanctum.guard' => [], 'fortify.features' => ['two-factor-authentication']]);
      Illuminate\\Database\\Eloquent\\Relations\\Relation::morphMap(['user' => Shop\\User::class]);`
    const project = laravelProject('', { boot })
    project.configure("...fromLaravel('.env', { database: db, login: true }), routes: { login: true }")
    expect((await project.doctor()).faults).toEqual(
      saying(
        /sanctum\.expiration is 5/,
        /sanctum\.guard/,
        /userType: \['user', 'Shop/,
        /second factor/,
        /"sanctum\.guard"/,
      ),
    )
  })

  test.skipIf(below('all'))("doctor says when PHP took the key from the command's own environment", async () => {
    const project = laravelProject()
    project.configure(byHand(`key: '${vectors.previous_key}'`))
    expect((await project.doctor('', { APP_KEY: vectors.previous_key })).warnings).toEqual(saying(/tried with APP_KEY/))
  })

  test.skipIf(below('all'))(
    'a snapshot serves a service that is deployed apart, with the tokens from before a morph map',
    async () => {
      const boot = "Illuminate\\Database\\Eloquent\\Relations\\Relation::morphMap(['user' => Shop\\User::class]);"
      const project = laravelProject('DB_PASSWORD=hush', { boot })
      const { stdout } = await project.run(['snapshot', '--php', `${findProgram('php')} -d display_errors=1`])
      expect(stdout).not.toContain(KEY.slice(7, 20))
      project.write('laravel.json', stdout)
      project.configure(
        `...fromLaravel({ APP_KEY: '${KEY}' }, { snapshot: 'laravel.json', database: db, login: true })`,
      )
      expect(await project.doctor()).toEqual(PROVED)

      project.exec("update personal_access_tokens set tokenable_type = 'Shop\\User' where tokenable_id = 2", DB)
      await project.run('token create --user 2 --name new')
      const types = () =>
        project.rows('select distinct tokenable_type as type from personal_access_tokens where tokenable_id = 2', DB)
      expect(
        types()
          .map(({ type }) => type)
          .sort(),
      ).toEqual(['Shop\\User', 'user'])
      await project.run('token revoke --all --user 2')
      expect(types()).toEqual([])
    },
  )

  test.skipIf(below('all'))('the config cache counts, and not the files and variables that came after it', async () => {
    const cache =
      "file_put_contents('bootstrap/cache/config.php', '<?php return '.var_export(config()->all(), true).';');"
    const project = laravelProject('SESSION_COOKIE=cached', { sanctum: "'expiration' => max(1, 60)", boot: cache })
    const boot =
      "require 'vendor/autoload.php'; (require 'bootstrap/app.php')->make('Illuminate\\Contracts\\Console\\Kernel')->bootstrap();"
    await project.start(findProgram('php'), ['-r', boot]).ended
    project.write('.env', 'APP_KEY=other\nSESSION_COOKIE=other')
    project.configure("...fromLaravel('.env', { database: db, login: true })")
    expect(await project.doctor()).toEqual(PROVED)
  })
})
