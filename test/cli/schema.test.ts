import { describe, expect, test } from 'vitest'
import { config, createProject, DATABASE } from './project.ts'

const PRISMA = {
  'package.json': JSON.stringify({ devDependencies: { prisma: '*' } }),
  'prisma/schema.prisma':
    'generator client {\n  provider = "prisma-client"\n}\ndatasource db {\n  provider = "postgresql"\n}',
}

describe('schema', () => {
  test('prints SQL that leaves migrate nothing to do, and makes no database itself', async () => {
    const { run, json, exec, has } = createProject()
    const { stdout } = await run(`schema ${DATABASE}`)
    expect(has('app.sqlite')).toBe(false)
    exec(stdout)
    expect((await json(`migrate --print ${DATABASE}`)).statements).toEqual([])
  })

  test("follows a config's table and kinds of id", async () => {
    const text = config().replace(
      'sqlStore(db)',
      "sqlStore(db, { table: 'api_keys', idType: 'ulid', ownerIdType: 'uuid' })",
    )
    const { run, json, exec } = createProject({ files: { 'sanctum.config.mjs': text } })
    const { stdout } = await run('schema --format sql')
    expect(stdout).toContain('api_keys')
    exec(stdout)
    expect((await json('migrate --print')).statements).toEqual([])
  })

  test("gives tokenable_id the type of the users' ids", async () => {
    const { run, exec } = createProject()
    exec('create table "User" (id text primary key)')
    expect((await run(`schema --format prisma ${DATABASE}`)).stdout).toMatch(/tokenableId +String/)
  })

  test.each(['migrate', 'schema --format sql'])(
    "with a config that does not say, `%s` fits tokenable_id to the users' table that it names",
    async (command) => {
      const text = config().replace(
        'sqlUsers(db)',
        "sqlUsers(db, { table: 'accounts', idField: 'uid', loginField: 'handle' })",
      )
      const { run, exec } = createProject({ files: { 'sanctum.config.mjs': text } })
      exec("create table accounts (uid text primary key, handle text); insert into accounts values ('k3f', 'ann')")
      const { stdout } = await run(command)
      if (command !== 'migrate') exec(stdout)
      expect(await run('token create --user Ann --name ci')).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(/^1\|/),
      })
    },
  )

  test("takes the format and the dialect from Prisma's files, with no database and no driver", async () => {
    const { json } = createProject({ packages: [], files: PRISMA })
    expect(await json('schema --owner-id-type uuid')).toEqual({
      format: 'prisma',
      dialect: 'postgres',
      schema: expect.stringMatching(/tokenableId +String +.*@db.Uuid/),
    })
  })

  test('asks for the dialect where nothing tells it', async () => {
    const { run } = createProject()
    expect(await run('schema --format drizzle')).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('--dialect'),
    })
    expect((await run('schema --format drizzle --dialect mysql')).stdout).toContain('drizzle-orm/mysql-core')
  })
})

describe('migrate says what another tool will do to the tables', () => {
  const HISTORY = 'create table migrations (id integer primary key, migration text, batch integer);'
  const warningsAfter = async (sql, files = {}, flags = DATABASE) => {
    const { run, exec } = createProject({ files })
    exec(sql)
    const { code, stderr } = await run(`migrate ${flags}`)
    expect([code, (await run(`migrate ${flags}`)).stderr]).toEqual([0, ''])
    return stderr
  }

  test("before Laravel's own token migration", async () => {
    expect(await warningsAfter(HISTORY)).toMatch(/`php artisan migrate` will fail.*hasTable.*migrate:fresh/s)
  })

  test("before Laravel's first migration", async () => {
    const files = { '.env': 'APP_KEY=\nDB_DATABASE=app.sqlite' }
    expect(await warningsAfter('select 1', files, '--dotenv .env')).toContain('`php artisan migrate` will fail')
  })

  test('and nothing in another app that has an APP_KEY', async () => {
    const files = { '.env': 'APP_KEY=any-secret\nDB_DATABASE=app.sqlite' }
    expect(await warningsAfter('select 1', files, '--dotenv .env')).toBe('')
  })

  test("after Laravel's token migration, only of migrate:fresh", async () => {
    const ran = "insert into migrations values (1, '2019_12_14_000001_create_personal_access_tokens_table', 1)"
    expect(await warningsAfter(HISTORY + ran)).toMatch(/^warning: `php artisan migrate:fresh`[^\n]*\n$/)
  })

  test('in a Prisma project whose schema lacks them', async () => {
    expect(await warningsAfter('select 1', PRISMA)).toMatch(/Prisma schema lacks personal_access_tokens, sanctum_/)
  })

  test("and nothing beside another tool's table of migrations", async () => {
    expect(await warningsAfter('create table migrations (id integer, name text)')).toBe('')
  })
})
