// install in an app that has a database and users of its own.
import { readdirSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { compile } from '../support/compile.ts'
import { openDatabase } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'
import { below } from '../support/tier.ts'
import { createProject, DATABASE } from './project.ts'
import { dotenv } from './stack.ts'

const HASH = `$2b$04$${'a'.repeat(53)}`
const manifest = (...names) =>
  JSON.stringify({ dependencies: Object.fromEntries(['sanctum-ts', ...names].map((name) => [name, '*'])) })

describe.skipIf(below('all'))('where it cannot tell which database the project has', () => {
  test.each([
    ['a driver beside libsql', { 'package.json': manifest('libsql', 'mysql2') }, 'install', /uses mysql2/],
    ['Mongoose', { 'package.json': manifest('mongoose') }, 'install', /uses mongoose/],
    ['Knex', { 'package.json': manifest('knex', 'libsql') }, 'install', /uses knex/],
    ['a host alone', { '.env': 'MYSQL_HOST=db.example.test' }, 'install', /MYSQL_HOST/],
    ['a host alone, by --dotenv', { a: 'MYSQL_HOST=db.example.test' }, 'install --dotenv a', /MYSQL_HOST/],
    ['the same for migrate', { a: 'MYSQL_HOST=db.example.test' }, 'migrate --dotenv a', /--database/],
    ['no kind of server', { '.env': 'DB_HOST=db.example.test\nDB_NAME=shop' }, 'install', /DB_CONNECTION/],
    ['an unknown kind', { '.env': 'DB_TYPE=mssql\nDB_HOST=db.example.test\nDB_NAME=a' }, 'install', /DB_TYPE/],
    ['two URLs', { '.env': 'DB_URL=sqlite:a.db\nMYSQL_URL=mysql://db.example.test/b' }, 'install', /DB_URL.*MYSQL_URL/],
    ['a name that we do not read', { '.env': 'TURSO_DATABASE_URL=x' }, 'install', /TURSO_DATABASE_URL/],
    ['a .env that is not filled in yet', { '.env.example': 'DB_HOST=' }, 'install', /DB_HOST/],
    ['a SQLite file', { 'data/shop.db': '' }, 'install', /data\/shop\.db/],
  ])('it stops at %s, and writes nothing', async (_, files, command, said) => {
    const { run, path } = createProject({ files })
    const before = readdirSync(path('.'))
    expect(await run(command)).toMatchObject({ code: 2, stderr: expect.stringMatching(said) })
    expect(readdirSync(path('.'))).toEqual(before)
  })

  test("invents no user in a file that the app's migrations have yet to fill", async () => {
    const files = { 'package.json': manifest('knex', 'libsql'), '.env': 'DB_CLIENT=sqlite3\nDB_FILENAME=app.sqlite' }
    const { run, rows } = createProject({ files })
    expect((await run('install')).stdout).toContain('Found no table users')
    expect(rows("select name from sqlite_master where name = 'users'")).toEqual([])
  })
})

describe.skipIf(below('all'))("with the app's own columns", () => {
  async function install(columns, values) {
    const project = createProject()
    project.exec(`create table users (${columns}); insert into users values (${values})`)
    const { done } = await project.json(`install ${DATABASE}`)
    return { ...project, said: done.join('\n'), text: project.read('sanctum.config.mjs') }
  }

  test('it finds the key, the login and the hash, and shows only who the user is', async () => {
    const { text, json } = await install(
      'uid text primary key, id integer, mail text, full_name text, geheim text, salary integer',
      `'u-7', 3, 'ann@example.test', 'Ann', '${HASH}', 1`,
    )
    for (const line of ["emailField: 'mail'", "passwordField: 'geheim'", "bcryptPrefix: '$2b$'"])
      expect(text).toContain(line)
    expect(text).toContain("visible: ['uid', 'mail', 'full_name']")
    expect((await json('token create --user ann@example.test --name a')).accessToken.ownerId).toBe('u-7')
  })

  test("it does not take a token's hash for the password", async () => {
    const { text } = await install('id integer primary key, username text, refresh_hash text', `1, 'ann', '${HASH}'`)
    expect(text).toContain("loginField: 'username'")
    expect(text).not.toContain('passwordField')
  })

  test('it names idField where no one column is the key', async () => {
    const { said } = await install('shop integer, id integer, primary key (shop, id)', '1, 1')
    expect(said).toContain('idField')
  })

  test('no output names a class of Laravel', async () => {
    const { run } = await install('id integer primary key, email text', "1, 'ann@example.test'")
    for (const command of ['token create --user 1 --name a', 'token list --user 1', '--help'])
      expect(JSON.stringify(await run(command))).not.toContain('Models')
  })
})

const STRICTEST = JSON.stringify({
  compilerOptions: {
    strict: true,
    exactOptionalPropertyTypes: true,
    noPropertyAccessFromIndexSignature: true,
    noUnusedLocals: true,
    declaration: true,
    module: 'nodenext',
    types: ['node'],
    skipLibCheck: true,
  },
})

describe.each([
  ['postgres', 'postgres', 'pg', ['PGHOST PGPORT PGUSER PGDATABASE', 'DB_HOST DB_PORT DB_USERNAME DB_DATABASE']],
  [
    'mysql',
    'mariadbd',
    'mysql2',
    ['MYSQL_HOST MYSQL_PORT MYSQL_USER MYSQL_DATABASE', 'DATABASE_HOST DATABASE_PORT DATABASE_USER DATABASE_NAME'],
  ],
])('on %s', (engine, program, driver, spellings) => {
  describe.skipIf(below('all') || lacks(program))('with a variable for each part of the address', () => {
    let database
    beforeAll(async () => {
      database = await openDatabase(engine)
    })
    afterAll(() => database?.close())

    test.each(spellings)('it reads %s, and its config compiles', { timeout: 180_000 }, async (names) => {
      await database.reset()
      await database.query('create table users (user_no integer primary key, email varchar(99))')
      await database.query("insert into users values (7, 'ann@example.test')")
      const { json, read, path } = createProject({
        packages: [driver, 'libsql', '@types/node', '@types/pg'],
        files: { '.env': dotenv(database.server.url, ...names.split(' ')), 'tsconfig.json': STRICTEST },
      })
      await json('install')
      expect(read('sanctum.config.ts')).not.toContain(String(database.server.port))
      expect(compile(path('tsconfig.json'))).toBe('')
      expect((await json('token create --user ann@example.test --name a')).accessToken.ownerId).toBe('7')
    })
  })
})
