// Handles of which we cannot see that they always reach the same database.
import { createRequire } from 'node:module'
import { describe, expect, test } from 'vitest'
import { createProject, DATABASE } from './project.ts'

const TRACED = `const Database = require('libsql')
module.exports = function (file) {
  const db = new Database(file)
  const prepare = db.prepare.bind(db)
  return Object.assign(db, { prepare: (sql) => prepare(sql) })
}`

async function scopeFindings({ json }) {
  const { findings } = await json('doctor --origin http://localhost:3000')
  return findings.filter(({ check }) => check === 'scope').map(({ level }) => level)
}

const scopeLines = ({ read }) => read('sanctum.config.mjs').match(/(\/\/ )?scope: .*/g)

describe('install', () => {
  test("writes no scope for a driver's own handle", async () => {
    const project = createProject()
    await project.run('install')
    expect([scopeLines(project), await scopeFindings(project)]).toEqual([null, []])
  })

  test('writes it for a handle that it makes, and that needs it', async () => {
    const files = {
      'node_modules/better-sqlite3/index.js': TRACED.replace(
        "'libsql'",
        JSON.stringify(createRequire(import.meta.url).resolve('libsql')),
      ),
    }
    const project = createProject({ packages: [], files })
    await project.run(`install ${DATABASE}`)
    expect([scopeLines(project), await scopeFindings(project)]).toEqual([["scope: () => 'app',"], []])
  })

  test("only offers it for the app's own client, which may have tenants", async () => {
    const files = {
      'package.json': JSON.stringify({ dependencies: { 'sanctum-ts': '*', 'drizzle-orm': '*' } }),
      'traced.cjs': TRACED,
      'db.mjs':
        "import Traced from './traced.cjs'\nconst drizzle = (db) => db\nexport const db = drizzle(Traced('app.sqlite'))",
    }
    const project = createProject({ laravel: 'sqlite', files })
    await project.run('install')
    expect([scopeLines(project), await scopeFindings(project)]).toEqual([["// scope: () => 'app',"], ['warning']])
  })
})

test.each([
  ['Kysely', 'store: sqlStore(kysely), users: sqlUsers(kysely)', ['warning']],
  ['Kysely for the users alone', 'store: sqlStore(db), users: sqlUsers(kysely)', ['warning']],
  ['Kysely and a scope', "store: sqlStore(kysely), users: sqlUsers(kysely), scope: () => 'app'", []],
  [
    'a wrapped store',
    'store: { ...own, tokens: { ...own.tokens, findByIds: (ids) => own.tokens.findByIds(ids) } }, users: sqlUsers(db)',
    ['note'],
  ],
])('doctor, with %s', async (_, options, levels) => {
  const config = `import { Kysely, SqliteDialect } from 'kysely'
    import Database from 'libsql'
    import { createSanctum } from 'sanctum-ts'
    import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
    const db = new Database('app.sqlite')
    const own = sqlStore(db)
    const kysely = new Kysely({ dialect: new SqliteDialect({ database: db }) })
    export const sanctum = createSanctum({ ${options} })`
  const project = createProject({
    packages: ['libsql', 'kysely'],
    laravel: 'sqlite',
    files: { 'sanctum.config.mjs': config },
  })
  expect(await scopeFindings(project)).toEqual(levels)
})
