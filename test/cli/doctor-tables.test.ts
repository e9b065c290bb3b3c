// What doctor finds in the database.
import { describe, expect, test } from 'vitest'
import { config, createProject } from './project.ts'

const HASH = `$2y$04$${'a'.repeat(53)}`
const ID = 'id integer primary key autoincrement'
const users = (columns, values) => `create table users (${columns}); insert into users values (1, ${values});`
const STOCK = users(`${ID}, email text unique, password text`, `'a@example.test', '${HASH}'`)

async function findings(sql, { text = config('routes: { login: true }'), files = {}, after = 'select 1' } = {}) {
  const { run, exec } = createProject({ files: { 'sanctum.config.mjs': text, ...files } })
  exec(sql)
  await run('migrate')
  exec(after)
  const { stdout } = await run('doctor --origin http://localhost:3000 --api http://localhost:8000 --json')
  expect(stdout).not.toMatch(/aaaaaaaa|5f4dcc3b/)
  const said = (...levels) =>
    JSON.parse(stdout)
      .findings.filter(({ level }) => levels.includes(level))
      .map(({ level, message, fix }) => `${level}: ${message} ${fix}`)
  return { problems: said('fault', 'warning'), notes: said('note').join('\n') }
}

const withUsers = (provider, more = '') =>
  config(`routes: { login: true }, ${more}`).replace('users: sqlUsers(db)', `users: ${provider}`)

describe('users', () => {
  test('a stock table passes, with a note on the index that failed logins would use', async () => {
    expect(await findings(STOCK)).toEqual({
      problems: [],
      notes: expect.stringMatching(/create index .*lower\("email"\)/),
    })
  })

  test.each([
    [
      'ids that SQLite gives out again',
      STOCK.replace(' autoincrement', ''),
      /^fault: SQLite can give the id.*AUTOINCREMENT/,
    ],
    ['a login column with no index', STOCK.replace(' unique', ''), /^warning: users.email has no index.*create index/],
    ['no login column', STOCK.replace('email', 'handle'), /^fault: No one can log in.*by their login/],
    [
      'a password column of an unknown name',
      STOCK.replace('password', 'geheim'),
      /^fault: No one can log in.*passwordField/,
    ],
    ['MD5 hashes', STOCK.replace(HASH, '5f4dcc3b5aa765d61d8327deb882cf99'), /^fault: No one can log in.*verifyLegacy/],
    [
      'hashes that a column cut short',
      STOCK.replace(HASH, () => HASH.slice(0, 50)),
      /^fault: No one can log in.*60 characters/,
    ],
    ['users without passwords', STOCK.replace(`'${HASH}'`, 'null'), /^warning: .*none has a password/],
  ])('doctor names %s', async (_, sql, said) => {
    expect((await findings(sql)).problems).toEqual([expect.stringMatching(said)])
  })

  test.each([
    ['an isActive that gives 1', 'sqlUsers(db, { isActive: () => 1 })', /^fault: No one can log in.*must give true/],
    [
      'a find that leaves the hash out',
      `{ find: (id) => ({ id, email: 'a@b' }), findByEmail: () => ({ id: 1, password: '${HASH}' }) }`,
      /^warning: .*ends no session/,
    ],
  ])('doctor names %s', async (_, provider, said) => {
    const text = withUsers('PROVIDER').replace('PROVIDER', () => provider)
    expect((await findings(STOCK, { text })).problems).toEqual([expect.stringMatching(said)])
  })

  test('a provider may reject ids of another form, but not every look-up', async () => {
    const provider = (findByEmail) => `{ find() { throw new Error('no such id') }, findByEmail: ${findByEmail} }`
    expect((await findings(STOCK, { text: withUsers(provider('() => null')) })).problems).toEqual([])
    const down = withUsers(provider("() => { throw new Error('down') }"))
    expect((await findings(STOCK, { text: down })).problems).toEqual([
      expect.stringMatching(/^fault: .*cannot be read/),
    ])
  })

  test('doctor lists the fields that a user shows, with or without a row', async () => {
    const table = `${STOCK} alter table users add salary integer;`
    for (const sql of [table, `${table} delete from users`])
      expect((await findings(sql)).notes).toMatch(/shows id, email, salary\. .*visible/)
    const text = withUsers("sqlUsers(db, { visible: ['id', 'password'], passwordField: 'password' })")
    expect((await findings(table, { text })).notes).toContain('shows id.')
  })

  test('old hashes pass where the app can verify them', async () => {
    const text = withUsers('sqlUsers(db)', 'passwords: { verifyLegacy: () => false }')
    expect((await findings(STOCK.replace(HASH, 'md5'), { text })).problems).toEqual([])
  })

  test("the ids of another kind of owner count too, under the config's names", async () => {
    const text = withUsers('sqlUsers(db)', "owners: { device: sqlUsers(db, { table: 'phones', idField: 'number' }) }")
    const { problems } = await findings(`${STOCK} create table phones (number integer primary key)`, { text })
    expect(problems).toEqual([expect.stringMatching(/^fault: .*phones\.number with AUTOINCREMENT/)])
  })
})

describe('tokenable_type', () => {
  const after = `insert into personal_access_tokens (tokenable_type, tokenable_id, name, token)
    values ('App\\Models\\User', 1, 'a', 'a'), ('App\\User', 1, 'b', 'b'), ('team', 1, 'c', 'c')`

  test('an older name of users is a warning', async () => {
    expect((await findings(STOCK, { after })).problems).toEqual([
      expect.stringMatching(/^warning: .*App\\User \(1 token\)/),
    ])
  })

  test('once userType lists it, the other kinds are a note', async () => {
    const text = withUsers('sqlUsers(db)', "userType: ['App\\\\Models\\\\User', 'App\\\\User']")
    expect(await findings(STOCK, { after, text })).toEqual({
      problems: [],
      notes: expect.stringContaining('no owner: team (1 token).'),
    })
  })
})

describe('another tool that migrates', () => {
  test("Laravel's own token migration that is still to run, and migrate:fresh", async () => {
    expect(await findings(`${STOCK} create table migrations (migration text, batch integer)`)).toEqual({
      problems: [expect.stringMatching(/^warning: .*`php artisan migrate` will fail/)],
      notes: expect.stringContaining('migrate:fresh'),
    })
  })

  test('a Drizzle schema that lacks our tables, until it exports them', async () => {
    const ours = (await createProject().run('schema --format drizzle --dialect sqlite')).stdout
    const files = (schema) => ({
      'package.json': JSON.stringify({ dependencies: { 'drizzle-orm': '*' } }),
      'drizzle.config.ts': "export default { dialect: 'sqlite', schema: './data/tables.ts' }",
      'data/tables.ts': schema,
      'data/ours.ts': ours,
    })
    const lacking = await findings(STOCK, { files: files("// export * from './ours.js'") })
    expect(lacking.problems).toEqual([expect.stringMatching(/^warning: The Drizzle schema lacks .*--format drizzle/)])
    expect((await findings(STOCK, { files: files("export * from './ours.js'") })).problems).toEqual([])
  })
})
