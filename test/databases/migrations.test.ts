// The printed schema under the ORM's own migrations: they leave our tables alone, and we have nothing to add to them.
import { sqlStore } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { readFixture } from '../compatibility/stored.ts'
import { createApp, createClock } from '../support/app.ts'
import { openHandle } from './support/handles.ts'
import { drizzleKit, emptyFolder, node, prismaEngine } from './support/migrators.ts'
import { isMissing } from './support/places.ts'
import { generateClient } from './support/prisma.ts'

const OURS = /sanctum_|personal_access_tokens/
const DRIZZLE = { postgres: 'Drizzle over pg', sqlite: 'Drizzle over @libsql/client' }

const outside = emptyFolder('no-project')

/** Runs the built command, with the options of `sqlStore` as its flags. */
function command(args, options = {}) {
  const flags = Object.entries(options).flatMap(([name, value]) => [
    `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`,
    value,
  ])
  return node('../../dist/cli.js', [...args, ...flags], outside)
}

const printSchema = (format, dialect, options?) =>
  command(['schema', '--format', format, '--dialect', dialect], options)

describe.each(['postgres', 'sqlite'])('on %s', (engine) => {
  let projects = 0
  const TOOLS = {
    'drizzle-kit migrate': ['drizzle', (...args) => drizzleKit(...args).migrate],
    'drizzle-kit push': ['drizzle', (...args) => drizzleKit(...args).push],
    "Prisma's schema engine": ['prisma', (handle, printed) => prismaEngine(handle, printed).push],
  }

  test.skipIf(isMissing(engine)).each([
    ['drizzle-kit migrate', 'the ORM', {}],
    ['drizzle-kit push', 'the ORM', {}],
    ['drizzle-kit push', 'migrate()', {}],
    ['drizzle-kit push', 'migrate()', { idType: 'uuid' }],
    ["Prisma's schema engine", 'the ORM', {}],
    ["Prisma's schema engine", 'the ORM', { idType: 'ulid', ownerIdType: 'string' }],
    ["Prisma's schema engine", 'migrate()', {}],
    ["Prisma's schema engine", 'migrate()', { idType: 'uuid' }],
  ])('%s adds a column and leaves our tables alone, when %s made them with %j', async (tool, maker, options) => {
    const [format, open] = TOOLS[tool]
    const handle = await openHandle(engine, format === 'prisma' ? 'Prisma' : DRIZZLE[engine])
    onTestFinished(handle.close)
    const apply = open(handle, await printSchema(format, engine, options), `${engine}-${++projects}`)
    const store = sqlStore(handle.db, options)

    if (maker === 'migrate()') await store.migrate()
    else expect(await apply('title')).toMatch(OURS)
    expect(await store.pendingMigrations()).toEqual([])

    const { sanctum, alice, browser, withToken, errors } = createApp({ store })
    const pair = await sanctum.createTokenPair(alice, 'phone')
    const spa = browser()
    await spa.logIn()

    const ran = await apply('title', 'body')
    expect(ran).toMatch(/posts.*body/s)
    expect(ran, ran).not.toMatch(OURS)

    const address = engine === 'sqlite' ? `sqlite:${handle.url}` : handle.url
    expect(await command(['migrate', '--print', '--database', address], options)).toBe('')
    expect((await spa.get('/api/user')).status).toBe(200)
    expect((await withToken((await sanctum.refresh(pair.refreshToken)).plainTextToken)).status).toBe(200)
    await sanctum.close()
    expect(errors).toEqual([])
  })
})

// Release 0.1.0 declared one column as smallint. Prisma warns that it will change the type, and is told to go on.
async function pushWithPrisma(handle, printed) {
  const ran = await prismaEngine(handle, printed, { force: true }).push('title')
  expect(ran).toContain('alter the column `remember`')
}

// It also wrote `autoincrement` in lower case, as Laravel does. drizzle-kit rebuilds such a table, and then trips up.
async function pushWithDrizzle(handle, printed) {
  const { push } = drizzleKit(handle, printed, 'released')
  expect(await push('title').catch(({ stderr }) => stderr)).toMatch(/index personal_access_tokens_\w+ already exists/)
  expect(await push('title')).toContain('No changes')
}

test.each([
  ['Prisma', 'prisma', pushWithPrisma],
  [DRIZZLE.sqlite, 'drizzle', pushWithDrizzle],
])('a SQLite database of the release works through %s, before and after its push', async (name, format, push) => {
  const handle = await openHandle('sqlite', name)
  onTestFinished(handle.close)
  const { sql, now, secrets } = readFixture('schema-1', 'sqlite')
  expect(sql).toContain('smallint')
  await handle.query(sql)

  async function expectUsable() {
    const store = sqlStore(handle.db)
    const { sanctum, alice, browser, withToken, errors } = createApp({ store, now: createClock(now).now })
    const spa = browser()
    for (const cookie of secrets.remembered) spa.jar.set(...cookie)
    expect([(await spa.get('/api/user')).status, (await withToken(secrets.token)).status]).toEqual([200, 200])
    expect((await sanctum.sessions(alice).list()).map(({ remember }) => remember)).toEqual([true, false])
    await sanctum.close()
    expect(errors).toEqual([])
  }

  const due = () => command(['migrate', '--print', '--database', `sqlite:${handle.url}`])

  await expectUsable()
  expect(
    (await due())
      .trim()
      .split(/;\s*/)
      .map((statement) => statement.split(/ \(| on /)[0]),
  ).toEqual([
    'create table if not exists "sanctum_notes"',
    'create table if not exists "sanctum_tickets"',
    'create index if not exists "sanctum_tickets_owner_type_owner_id_index"',
    '',
  ])
  await push(handle, await printSchema(format, 'sqlite'))
  await expectUsable()
  expect(await due()).toBe('')
})

test('prisma generate takes the printed models for MySQL', async () => {
  await expect(generateClient('printed', 'mysql', await printSchema('prisma', 'mysql'))).resolves.toBeUndefined()
})
