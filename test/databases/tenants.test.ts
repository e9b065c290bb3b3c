// Which handles requests may share work on, and that a handle which picks a tenant never mixes two.
import { AsyncLocalStorage } from 'node:async_hooks'
import { createRequire } from 'node:module'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { shortcutOf } from '../../src/data/shortcuts.ts'
import { createApp } from '../support/app.ts'
import { appOver } from './support/checks.ts'
import { HANDLES, openHandle, prisma, prismaAdapter, sequelize, typeorm } from './support/handles.ts'
import { createPlace, isMissing } from './support/places.ts'

const require = createRequire(import.meta.url)
const isFixed = (db) => Boolean(shortcutOf(sqlStore(db).tokens.findByIds).fixed())
const tenant = new AsyncLocalStorage()

/** What apps write: every member comes from the handle of the current request's tenant. */
function switching(handles) {
  const current = () => handles[tenant.getStore() ?? 0]
  const get = (_, name) => (typeof current()[name] === 'function' ? current()[name].bind(current()) : current()[name])
  return new Proxy(handles[0], { get })
}

/** Both tenants have a user 1 and a token 1. Each token must open its own tenant, and no other. */
async function expectNoCrossing(db, options = {}) {
  const { sanctum, withToken, errors } = createApp({ store: sqlStore(db), users: sqlUsers(db), ...options })
  const issue = async (at) => (await tenant.run(at, () => sanctum.createToken({ id: 1 }, 'one'))).plainTextToken
  const tokens = [await issue(0), await issue(1)]
  const ask = (at, token) => tenant.run(at, async () => (await withToken(token)).json.full_name ?? 'nobody')
  const answers = await Promise.all([ask(0, tokens[0]), ask(1, tokens[0]), ask(0, tokens[1]), ask(1, tokens[1])])
  await sanctum.close()
  expect(answers).toEqual(['Tenant 0', 'nobody', 'nobody', 'Tenant 1'])
  expect(errors).toEqual([])
}

async function fill(handle, at) {
  await appOver(handle)
  await handle.query(`update users set full_name = 'Tenant ${at}'`)
}

async function open(engine, name) {
  const handle = await openHandle(engine, name)
  onTestFinished(handle.close)
  return handle
}

describe.each(Object.keys(HANDLES))('on %s', (engine) => {
  // Variants of one driver would add time and no new path.
  const names = Object.keys(HANDLES[engine]).filter((name) => !/ with |Drizzle over PGlite/.test(name))

  describe.skipIf(isMissing(engine)).each(names)('%s', (name) => {
    let handles = []
    beforeAll(async () => {
      handles = await Promise.all([0, 1].map(() => openHandle(engine, name)))
    })
    afterAll(() => Promise.all(handles.map((handle) => handle.close())))

    test(name.includes('Neon') ? 'is never fixed' : 'is fixed, and a Proxy of it is not', () => {
      expect([isFixed(handles[0].db), isFixed(new Proxy(handles[0].db, {}))]).toEqual([!name.includes('Neon'), false])
    })

    test.each([
      ['without scope', {}],
      ['with scope', { scope: () => String(tenant.getStore()) }],
    ])('keeps two tenants apart behind a Proxy, %s', async (_, options) => {
      await Promise.all(handles.map(fill))
      await expectNoCrossing(switching(handles.map(({ db }) => db)), options)
    })
  })
})

describe.skipIf(isMissing('postgres'))('a handle that the app has altered is not fixed', () => {
  const override = (object, name) => {
    const own = object[name].bind(object)
    Object.defineProperty(object, name, { value: (...args) => own(...args), configurable: true, writable: true })
  }

  test.each([
    ['postgres.js 4', 'an overridden unsafe', (db) => override(db, 'unsafe')],
    ['Drizzle over pg', 'an overridden select', (db) => override(db, 'select')],
    ['Drizzle over pg', "a listener for its pool's acquire", (db) => db.$client.on('acquire', () => {})],
    ['Prisma', 'an overridden $queryRawUnsafe', (db) => override(db, '$queryRawUnsafe')],
    ['Knex', 'an overridden raw', (db) => override(db, 'raw')],
    ['Knex', 'an overridden acquireConnection', (db) => override(db.client, 'acquireConnection')],
    ['Knex', "a listener for its pool's acquireSuccess", (db) => db.client.pool.on('acquireSuccess', () => {})],
    ['Sequelize', 'an overridden query', (db) => override(db, 'query')],
    ['Sequelize', 'an overridden getConnection', (db) => override(db.connectionManager, 'getConnection')],
    ['Sequelize', 'a hook before its queries', (db) => db.addHook('beforeQuery', () => {})],
    ['Sequelize', "a hook on its pool's acquire", (db) => db.addHook('afterPoolAcquire', () => {})],
    ['TypeORM', 'an overridden createQueryRunner', (db) => override(db, 'createQueryRunner')],
    ['TypeORM', 'a subscriber to its queries', (db) => db.subscribers.push({ beforeQuery() {} })],
  ])('%s with %s, before or after the store is made', async (name, _, alter) => {
    const { db } = await open('postgres', name)
    const earlier = shortcutOf(sqlStore(db).tokens.findByIds)
    expect(Boolean(earlier.fixed())).toBe(true)
    alter(db)
    expect([Boolean(earlier.fixed()), isFixed(db)]).toEqual([false, false])
  })

  test('Prisma with an extension, or over a wrapped pool', async () => {
    const { db } = await open('postgres', 'Prisma')
    const pool = new (require('pg').Pool)()
    const over = (each) => prisma('postgres', new (require('@prisma/adapter-pg').PrismaPg)(each)).db
    expect([db.$extends({}), over(pool), over(new Proxy(pool, {}))].map(isFixed)).toEqual([false, true, false])
  })
})

describe.skipIf(isMissing('postgres'))("an ORM's own `schema` option", () => {
  test.each([
    ['Prisma', (url, schema) => prisma('postgres', prismaAdapter.postgres(url, { schema }))],
    ['TypeORM', (url, schema) => typeorm({ type: 'postgres', url, schema })],
    ['Sequelize', (url, schema) => sequelize(url, { schema })],
  ])('keeps the tenants of %s apart', async (_, openIn) => {
    const place = await createPlace('postgres')
    const handles = []
    onTestFinished(() => Promise.all([place, ...handles].map((each) => each.close())))
    for (const at of [0, 1]) {
      await place.query(`create schema "Tenant ${at}"; set search_path to "Tenant ${at}"`)
      handles.push(await openIn(place.url, `Tenant ${at}`))
      await fill({ ...place, db: handles[at].db }, at)
    }
    await expectNoCrossing(switching(handles.map(({ db }) => db)))
    expect(await place.query("select from pg_tables where schemaname = 'public'")).toEqual([])
  })
})

test.skipIf(isMissing('postgres'))(
  "a hook that picks the schema for Sequelize's queries picks it for ours",
  async () => {
    const handle = await open('postgres', 'Sequelize')
    handle.db.addHook('beforeQuery', (_, { connection }) =>
      connection.query(`set search_path to t${tenant.getStore()}`),
    )
    for (const at of [0, 1]) {
      await handle.query(`create schema t${at}; set search_path to t${at}`)
      await tenant.run(at, () => fill(handle, at))
    }
    await expectNoCrossing(handle.db)
  },
)
