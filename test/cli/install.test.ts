import { describe, expect, test } from 'vitest'
import { compile } from '../support/compile.ts'
import { eventually, freePort } from '../support/programs.ts'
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

/** Does as `install` says, on a free port in place of 3000. */
async function follow(project, file, nodeFlags = []) {
  const { framework, code, commands } = await project.json('install')
  expect(commands).toHaveLength(3)
  expect(commands[1]).toContain(file)
  expect(code.split('\n').filter(Boolean).length).toBeLessThanOrEqual(15)
  const token = (await project.run(/npx sanctum (.*)\)/.exec(commands[0])[1])).stdout.trim()

  const port = await freePort()
  project.write(file, code.replace('3000', port))
  project.start(process.execPath, [...nodeFlags, file])
  const url = `http://localhost:${port}/api/user`
  expect((await eventually(() => fetch(url), 50)).status).toBe(401)
  const answer = await fetch(url, { headers: { authorization: `Bearer ${token}` } })
  expect(await answer.json()).toEqual({ id: 1, name: 'you', email: 'you@example.test' })
  return framework
}

describe('install in an empty CommonJS project', () => {
  test.each(Object.keys(PACKAGES))(
    'leads to a protected %s route in TypeScript',
    { timeout: 180_000 },
    async (name) => {
      const packages = [...PACKAGES[name], 'libsql', 'tsx', '@types/node']
      const project = createProject({ packages, files: { 'tsconfig.json': TSCONFIG } })
      expect(await follow(project, 'server.ts', ['--import', 'tsx'])).toBe(name)
      expect(compile(project.path('tsconfig.json'))).toBe('')
    },
  )

  test.each(['hono', 'express', 'fastify'])('leads to a protected %s route in plain JavaScript', async (name) => {
    expect(await follow(createProject({ packages: [...PACKAGES[name], 'libsql'] }), 'server.mjs')).toBe(name)
  })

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
