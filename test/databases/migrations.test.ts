// The printed schema under the ORM's own migrations: they leave our tables alone, and we have nothing to add to them.
import { sqlStore } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../support/app.ts'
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
    "Prisma's schema engine": ['prisma', (...args) => prismaEngine(...args).push],
  }

  test.skipIf(isMissing(engine)).each([
    ['drizzle-kit migrate', 'the ORM', {}],
    ['drizzle-kit push', 'the ORM', {}],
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

test('prisma generate takes the printed models for MySQL', async () => {
  await expect(generateClient('printed', 'mysql', await printSchema('prisma', 'mysql'))).resolves.toBeUndefined()
})
