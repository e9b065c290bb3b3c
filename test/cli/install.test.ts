import { describe, expect, test } from 'vitest'
import { compile } from '../support/compile.ts'
import { reaches } from '../support/tier.ts'
import { createUserProject, FIRST_USER } from './follow.ts'
import { config, createProject, DATABASE } from './project.ts'

const PACKAGES = {
  hono: ['hono', '@hono/node-server'],
  express: ['express', '@types/express'],
  fastify: ['fastify'],
  nest: ['@nestjs/core', '@nestjs/common', '@nestjs/platform-express', 'express'],
  node: [],
}

const TSCONFIG = JSON.stringify({
  compilerOptions: {
    strict: true,
    module: 'nodenext',
    types: ['node'],
    skipLibCheck: true,
    experimentalDecorators: true,
    noEmit: true,
  },
})

const SERVED = { user: FIRST_USER, guest: 401 }

describe('install in an empty CommonJS project', () => {
  test.for(reaches('all') ? Object.keys(PACKAGES) : ['express'])(
    'leads to a protected %s route in TypeScript',
    { timeout: 180_000 },
    async (name, { onTestFinished }) => {
      const packages = [...PACKAGES[name], 'libsql', 'tsx', '@types/node']
      const project = createUserProject(onTestFinished, {
        packages,
        type: 'commonjs',
        files: { 'tsconfig.json': TSCONFIG },
      })
      const advice = await project.install()
      expect([advice.framework, advice.commands.length]).toEqual([name, 3])
      expect(advice.code.split('\n').filter(Boolean).length).toBeLessThanOrEqual(15)
      expect(await project.follow(advice)).toEqual(SERVED)
      expect(compile(project.path('tsconfig.json'))).toBe('')
    },
  )

  test.for(reaches('all') ? ['hono', 'express', 'fastify'] : ['hono'])(
    'leads to a protected %s route in plain JavaScript',
    async (name, { onTestFinished }) => {
      const project = createUserProject(onTestFinished, { packages: [...PACKAGES[name], 'libsql'], type: 'commonjs' })
      const advice = await project.install()
      expect(advice).toMatchObject({ framework: name, files: [{ path: 'server.mjs' }] })
      expect(await project.follow(advice)).toEqual(SERVED)
    },
  )

  test('gives a fetch handler that compiles and answers', { timeout: 180_000 }, async () => {
    const files = { 'tsconfig.json': TSCONFIG, 'src/.keep': '' }
    const { json, write, path, start } = createProject({ packages: ['libsql', 'tsx', '@types/node'], files })
    const { code, config } = await json('install --framework fetch')
    expect(config).toBe('src/sanctum.config.ts')
    const { plainTextToken } = await json('token create --user 1 --name a')
    const request = `new Request('http://localhost/', { headers: { authorization: 'Bearer ${plainTextToken}' } })`
    write('src/route.ts', `${code}\nGET(${request}).then((answer) => answer.text()).then(console.log)`)
    expect(compile(path('tsconfig.json'))).toBe('')
    const { stdout } = await start(process.execPath, ['--import', 'tsx', 'src/route.ts']).ended
    expect(stdout).toContain('you@example.test')
  })

  test('says what it created and what is still missing, and sets no password', async () => {
    const { run, rows } = createProject({ packages: ['libsql', 'hono'] })
    const { stdout } = await run('install --first-user ann@example.test')
    expect(stdout).toContain('Created the SQLite database database.sqlite')
    expect(stdout).toContain('one user, ann@example.test (id 1), who has no password')
    expect(stdout).toContain('npm install @hono/node-server')
    expect(rows('select email, password from users', 'database.sqlite')).toEqual([
      { email: 'ann@example.test', password: null },
    ])
  })

  test('asks where the database is, rather than start a second one', async () => {
    const { run, has } = createProject({ packages: ['pg'] })
    expect(await run('install')).toMatchObject({ code: 2, stderr: expect.stringContaining('Set DATABASE_URL') })
    expect([has('sanctum.config.mjs'), has('database.sqlite')]).toEqual([false, false])
  })
})

describe('install in a project that has things already', () => {
  test('keeps a config, and migrates through it', async () => {
    const text = config('', 'export default')
    const { json, read, has, rows } = createProject({ laravel: 'sqlite', files: { 'src/sanctum.config.mts': text } })
    expect((await json('install')).code).toContain("import sanctum from './sanctum.config.mjs'")
    expect(read('src/sanctum.config.mts')).toBe(text)
    expect([has('src/sanctum.config.mjs'), has('database.sqlite')]).toEqual([false, false])
    expect(rows('select * from sanctum_sessions')).toEqual([])
  })

  test('changes nothing the second time', async () => {
    const { run, json, rows } = createProject()
    await run('install')
    expect((await json('install')).done).toEqual(['Kept sanctum.config.mjs as it is.', 'The schema is up to date.'])
    expect(rows('select * from users', 'database.sqlite')).toHaveLength(1)
  })

  test('never writes to a users table, even an empty one', async () => {
    const { run, exec, rows } = createProject()
    exec('create table users (id integer primary key, name text, email text)')
    expect((await run(`install ${DATABASE} --first-user ann@example.test`)).stdout).toContain('left it as it is')
    expect(rows('select * from users')).toEqual([])
  })

  test("takes an ORM's table of users and its text ids, and keeps the flags in the config", async () => {
    const { run, json, exec, rows } = createProject()
    exec(`create table "User" (id text primary key, email text); insert into "User" values ('007', 'ann@example.test')`)
    await run(`install ${DATABASE} --table api_tokens --owner-type App\\Member --expiration 1d`)
    const { accessToken } = await json('token create --user ann@example.test --name a')
    expect(accessToken).toMatchObject({ ownerType: 'App\\Member', expiresAt: expect.any(String) })
    expect(rows('select tokenable_id from api_tokens')).toEqual([{ tokenable_id: '007' }])
  })
})

describe('install and the variables of a project', () => {
  const USERS = `create table users (id integer primary key autoincrement, email text, deleted_at text);
    insert into users values (4, 'gone@example.test', '2020-01-01 00:00:00'), (7, 'ann@example.test', null)`

  test.each([
    ['.env', 'DATABASE_URL="file:./app.sqlite"'],
    ['.env', 'DATABASE_URL=app.sqlite'],
    ['.env', 'DB_FILE_NAME=file:app.sqlite'],
    ['.env.local', 'DATABASE_URL=sqlite:app.sqlite'],
  ])('takes the database from %s with %s, and prints a token line that works', async (file, line) => {
    const { json, run, exec, has } = createProject({ files: { [file]: `${line}\nSANCTUM_TOKEN_PREFIX=acme_` } })
    exec(USERS)
    const [, minting] = /npx sanctum (.*)\)/.exec((await json('install')).commands[0])
    expect(minting).toBe('token create --user 7 --name first --expires-in 1h')
    expect((await run(minting)).stdout).toMatch(/^1\|acme_/)
    expect(has('database.sqlite')).toBe(false)
  })

  test('refuses a DATABASE_URL that it cannot use, and starts no other database', async () => {
    const { run, has } = createProject({ files: { '.env': 'DATABASE_URL=sqlserver://ann:hunter2@localhost/app' } })
    const { code, stderr } = await run('install')
    expect([code, has('database.sqlite')]).toEqual([1, false])
    expect(stderr).toMatch(/^(?!.*hunter2).*DATABASE_URL must look like/)
  })

  test('prints no token line while there is no user', async () => {
    const { json, exec } = createProject()
    exec('create table users (id integer primary key autoincrement)')
    const { commands, done } = await json(`install ${DATABASE}`)
    expect(commands).toEqual(['node server.mjs &'])
    expect(done.at(-1)).toContain('Found no user')
  })

  test('tells a Worker what its wrangler config lacks', async () => {
    const { json } = createProject({ packages: [], files: { 'wrangler.toml': 'name = "app"' } })
    const { framework, done, code } = await json('install')
    expect([framework, code]).toEqual(['workers', expect.stringContaining('export default { fetch')])
    expect(done.join(' ')).toMatch(/nodejs_compat.*D1 database with the binding DB/)
  })
})

describe('install beside Prisma', () => {
  const files = {
    'package.json': JSON.stringify({ dependencies: { 'sanctum-ts': '*', '@prisma/client': '*' } }),
    '.env': 'DATABASE_URL="file:./dev.db"',
    'prisma/schema.prisma': 'datasource db {\n  provider = "sqlite"\n}',
    'prisma/migrations/migration_lock.toml': '',
  }

  test('makes no table, finds the database beside the schema, and prints the commands for Prisma', async () => {
    const { json, run, exec, rows, write } = createProject({ files })
    exec(`create table "User" (id text primary key); insert into "User" values ('ann')`, 'prisma/dev.db')
    expect((await json('install')).commands.slice(0, 3)).toEqual([
      'npx sanctum schema --format prisma >> prisma/schema.prisma',
      'npx prisma migrate dev --name sanctum',
      expect.stringContaining('token create --user ann'),
    ])
    const { stdout } = await run('schema --format prisma')
    expect(stdout).toMatch(/tokenableId +String/)

    write('prisma/schema.prisma', files['prisma/schema.prisma'] + stdout)
    expect((await json('install')).commands[0]).toContain('token create')
    expect(rows("select name from sqlite_master where type = 'table'", 'prisma/dev.db')).toEqual([{ name: 'User' }])
  })

  test('starts no database of its own', async () => {
    const { run, has } = createProject({ files: { ...files, '.env': '' } })
    expect([(await run('install')).code, has('database.sqlite')]).toEqual([2, false])
  })
})
