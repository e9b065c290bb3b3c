import { createRequire } from 'node:module'
import { drizzleUsers, prismaUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { shortcutOf } from '../../src/data/shortcuts.ts'
import { createApp, HASH } from '../support/app.ts'
import { reaches } from '../support/tier.ts'
import { openHandle, prisma, prismaAdapter } from './support/handles.ts'
import { isMissing } from './support/places.ts'

const require = createRequire(import.meta.url)
const DEVICE = '0190a8c2-7f3e-7cc1-9b5a-1f2e3d4c5b6a'

function drizzleTables(engine, from = 'drizzle-orm') {
  const prefix = engine === 'postgres' ? 'pg' : engine
  const core = require(`${from}/${prefix}-core`)
  const isSqlite = engine === 'sqlite'
  return {
    user: core[`${prefix}Table`]('people', {
      id: isSqlite ? core.integer() : core.bigint({ mode: from === 'drizzle1' ? 'string' : 'bigint' }),
      email: core.text('email_address'),
      password: core.text(),
      isBlocked: isSqlite ? core.integer('is_blocked', { mode: 'boolean' }) : core.boolean('is_blocked'),
      deletedAt: isSqlite ? core.text('deleted_at') : core.timestamp('deleted_at'),
    }),
    device: core[`${prefix}Table`]('devices', { id: engine === 'postgres' ? core.uuid() : core.text() }),
  }
}

async function fill({ engine, query }) {
  for (const table of ['people', 'devices']) await query(`drop table if exists ${table}`)
  await query(`create table people (id bigint primary key, email_address varchar(99) not null, password varchar(99),
    is_blocked boolean not null default false, deleted_at ${engine === 'postgres' ? 'timestamp' : 'datetime'})`)
  await query(`create table devices (id ${engine === 'postgres' ? 'uuid' : 'varchar(36)'} primary key)`)
  await query(`insert into devices values ('${DEVICE}')`)
  await query(`insert into people values (1, 'Alice@example.test', '${HASH}', false, null),
    (2, 'bob@example.test', '${HASH}', false, '2020-01-01 00:00:00'), (3, 'carol@example.test', '${HASH}', true, null)`)
  await query('alter table people add two_factor_secret text')
}

const DRIZZLE_1 = [
  ['postgres', 'Drizzle 1 over pg'],
  ['mysql', 'Drizzle 1 over mysql2'],
  ['sqlite', 'Drizzle 1 over better-sqlite3'],
]

for (const [engine, name] of [
  ['postgres', 'Drizzle over pg'],
  ['mysql', 'Drizzle over mysql2'],
  ['sqlite', 'Drizzle over better-sqlite3'],
  ['postgres', 'Prisma'],
  ['mysql', 'Prisma'],
  ['sqlite', 'Prisma'],
  ...(reaches('all') ? DRIZZLE_1 : []),
]) {
  describe.skipIf(isMissing(engine))(`${name} on ${engine}`, () => {
    let handle
    beforeAll(async () => {
      handle = await openHandle(engine, name)
    })
    beforeEach(() => fill(handle))
    afterAll(() => handle?.close())

    const tables = drizzleTables(engine, name.startsWith('Drizzle 1') ? 'drizzle1' : 'drizzle-orm')
    const provider = (options?, model = 'user', db = handle.db) =>
      name === 'Prisma' ? prismaUsers(db, model, options) : drizzleUsers(db, tables[model], options)
    const logIn = async (users, email) => (await createApp({ users }).browser().logIn(email)).status

    test("auth.user is the ORM's own row, and its JSON has no hash", async () => {
      const { sanctum, withToken } = createApp({ users: provider() })
      const { plainTextToken } = await sanctum.createToken({ id: 1 }, 'one')
      const { user } = await sanctum.verifyToken(plainTextToken)
      expect(user).toMatchObject({ email: 'Alice@example.test', isBlocked: false, deletedAt: null })
      const { text } = await withToken(plainTextToken)
      expect(text).toContain('Alice@example.test')
      expect(text).not.toContain(HASH)
    })

    test('requests that arrive together share one query, unless the handle is wrapped', async () => {
      const { findMany, find } = provider()
      expect(shortcutOf(findMany)).toBe(shortcutOf(find))
      expect(Boolean(shortcutOf(findMany).fixed())).toBe(true)
      expect(Boolean(shortcutOf(provider({}, 'user', new Proxy(handle.db, {})).findMany).fixed())).toBe(false)
      expect((await findMany(['1', '3'])).map(({ id }) => String(id)).sort()).toEqual(['1', '3'])
    })

    test('an id that the column cannot hold finds nobody, and spoils no other', async () => {
      expect(await provider().findMany(['x', '01', '1.0', '-1', '9'.repeat(19), '\0', DEVICE, '1'])).toHaveLength(1)
      const found = await provider({}, 'device').findMany(['7', '\0', DEVICE])
      expect(found).toEqual([{ id: DEVICE }])
      expect(await provider({}, 'device').find(DEVICE.toUpperCase())).toBeUndefined()
    })

    test('a login finds an address in any case, and takes no wildcard', async () => {
      expect(await logIn(provider(), 'aLICE@example.test')).toBe(204)
      for (const email of ['%', 'alic_@example.test', 'álice@example.test']) {
        expect(await provider().findByEmail(email, email)).toBeNull()
      }
    })

    test('of two addresses that differ in case alone, only the exact spelling is found', async () => {
      await handle.query(
        `insert into people (id, email_address, password, is_blocked, deleted_at) values (4, 'ALICE@example.test', '${HASH}', false, null)`,
      )
      const find = async (typed) => (await provider().findByEmail('alice@example.test', typed))?.email
      expect([await find('ALICE@example.test'), await find('alice@example.test')]).toEqual([
        'ALICE@example.test',
        undefined,
      ])
    })

    test('a soft-deleted or inactive user is out, by token and by login', async () => {
      const users = provider({ isActive: (user) => !user.isBlocked })
      const { sanctum, withToken } = createApp({ users })
      const status = async (id) => (await withToken((await sanctum.createToken({ id }, 'one')).plainTextToken)).status
      expect([await status(1), await status(2), await status(3)]).toEqual([200, 401, 401])
      expect([await logIn(users, 'bob@example.test'), await logIn(users, 'carol@example.test')]).toEqual([422, 422])
    })

    test('soft deletes can be switched off, or given another field', async () => {
      const found = async (softDeletes) =>
        (await provider({ softDeletes }).findMany(['2', '3'])).map(({ id }) => String(id)).sort()
      expect([await found(false), await found('isBlocked')]).toEqual([['2', '3'], ['2']])
    })

    test('a password is replaced only while it has the old hash', async () => {
      const stored = async () =>
        (await handle.query('select password from people order by id')).map((row) => row.password)
      await provider().updatePassword('1', 'new', 'other')
      expect(await stored()).toEqual([HASH, HASH, HASH])
      await provider().updatePassword('1', 'new', HASH)
      expect(await stored()).toEqual(['new', HASH, HASH])
    })

    test('a field or a model that does not exist is refused at start-up', () => {
      expect(() => provider({ loginField: 'username' })).toThrow(/"loginField" names no field.*email, password/)
      expect(() => provider({ softDeletes: true }, 'device')).toThrow('"softDeletes" finds no field')
      expect(() => provider({}, 'nobody')).toThrow('the second argument')
    })
  })
}

describe.skipIf(isMissing('postgres'))("the app's own set-up of its ORM", () => {
  async function open(name) {
    const handle = await openHandle('postgres', name)
    onTestFinished(handle.close)
    await fill(handle)
    return handle
  }

  test("a deletion holds at once under Drizzle's replicas and global cache", async () => {
    const [primary, replica] = [await open('Drizzle over pg'), await open('Drizzle over pg')]
    const cache = { strategy: () => 'all', get: vi.fn(async () => ({ rows: [[1n]] })), put() {}, onMutate() {} }
    const cached = require('drizzle-orm/node-postgres').drizzle({ client: primary.db.$client, cache })
    const { user } = drizzleTables('postgres')
    const db = require('drizzle-orm/pg-core').withReplicas(cached, [replica.db])
    await primary.query('delete from people')
    expect(await drizzleUsers(db, user).find('1')).toBeUndefined()
    expect(cache.get).not.toHaveBeenCalled()
    // The app's own queries still use both.
    expect([(await db.select().from(user)).length, (await cached.select().from(user)).length]).toEqual([3, 1])
  })

  test("a deletion holds at once under Prisma's replicas, and an extension's filter applies", async () => {
    const [primary, replica] = [await open('Prisma'), await open('Prisma')]
    const { readReplicas } = require('@prisma/extension-read-replicas')
    const findMany = ({ args, query }) => query({ ...args, where: { ...args.where, isBlocked: false } })
    const db = primary.db.$extends({ query: { user: { findMany } } }).$extends(readReplicas({ replicas: [replica.db] }))
    expect(await prismaUsers(db, 'user').findMany(['1', '3'])).toHaveLength(1)
    await primary.query('delete from people')
    expect(await prismaUsers(db, 'user').find('1')).toBeUndefined()
  })

  test('a Prisma extension that could answer from a cache is warned of, and no other', async () => {
    const { db } = await open('Prisma')
    const pass = ({ args, query }) => query(args)
    const replicas = require('@prisma/extension-read-replicas').readReplicas({ replicas: [db] })
    const warns = (...extensions) =>
      /user\.findMany.*caches/.test(
        prismaUsers(
          extensions.reduce((client, each) => client.$extends(each), db),
          'user',
        ).warning,
      )
    expect([
      warns({ query: { user: { findMany: pass } } }),
      warns({ query: { $allModels: { $allOperations: pass } } }),
      warns({ model: { user: { findMany: async () => [] } } }),
      warns({ query: { $allOperations: pass } }, replicas),
    ]).toEqual([true, true, true, true])
    expect([
      warns(),
      warns(replicas),
      warns({ query: { device: { findMany: pass }, user: { create: pass } } }),
      warns({ result: { user: { label: { needs: { email: true }, compute: ({ email }) => email } } } }),
    ]).toEqual([false, false, false, false])
  })

  test('onError hears that warning once, unless the app has taken it off', async () => {
    const { db } = await open('Prisma')
    const users = prismaUsers(db.$extends({ query: { user: { findMany: ({ args, query }) => query(args) } } }), 'user')
    async function heard(provider) {
      const { browser, errors } = createApp({ users: provider })
      expect([(await browser().logIn()).status, (await browser().logIn()).status]).toEqual([204, 204])
      return errors.map(({ message }) => message)
    }
    expect(await heard(users)).toEqual([expect.stringContaining('blocked users')])
    expect(await heard({ ...users, warning: undefined })).toEqual([])
  })

  test('a Prisma model whose findMany the app has replaced shares no query', async () => {
    const { db } = await open('Prisma')
    const { findMany } = prismaUsers(db, 'user')
    expect(Boolean(shortcutOf(findMany).fixed())).toBe(true)
    // As a tracer or a tenant switch does: one wrapper around every method.
    const wrap = (own) => (query) => own(query)
    for (const name of ['findMany', 'findFirst', 'updateMany']) db.user[name] = wrap(db.user[name])
    expect(Boolean(shortcutOf(findMany).fixed())).toBe(false)
  })

  test("Prisma's global omit does not hide a second factor from a login", async () => {
    const omit = { user: { twoFactorSecret: true } }
    const { db } = await open((url) => prisma('postgres', prismaAdapter.postgres(url), { omit }))
    await db.user.updateMany({ data: { twoFactorSecret: 'seed' } })
    const { browser } = createApp({ users: prismaUsers(db, 'user') })
    expect((await browser().logIn()).json?.reason).toBe('second_factor_required')
  })

  test("Prisma's global omit hides neither the hash nor a deletion from a login", async () => {
    const omit = { user: { password: true, deletedAt: true } }
    const { db } = await open((url) => prisma('postgres', prismaAdapter.postgres(url), { omit }))
    const { browser } = createApp({ users: prismaUsers(db, 'user') })
    expect([(await browser().logIn()).status, (await browser().logIn('bob@example.test')).status]).toEqual([204, 422])
  })
})
