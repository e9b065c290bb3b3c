import { sqlStore } from 'sanctum-ts/sql'
import { expect, test } from 'vitest'
import { printSchema } from '../../../../src/stores/sql/schema/print.ts'
import { fixtures } from '../../../support/fixtures.ts'
import { openApp, openSqlApp } from '../../suites/setup.ts'

const TABLE = "'personal_access_tokens'"

/** Columns, defaults, indexes and constraints of the token table, in the engine's own words. */
const INTROSPECTION = {
  sqlite: [
    `select * from pragma_table_info(${TABLE})`,
    `select l.name, l."unique", i.name as c from pragma_index_list(${TABLE}) l, pragma_index_info(l.name) i order by 1, seqno`,
    `select sql like '%autoincrement%' as counts from sqlite_master where name = ${TABLE}`,
  ],
  postgres: [
    `select column_name, data_type, character_maximum_length, datetime_precision, is_nullable, column_default
     from information_schema.columns where table_name = ${TABLE} order by ordinal_position`,
    `select indexdef from pg_indexes where tablename = ${TABLE} order by 1`,
    `select conname, pg_get_constraintdef(oid) from pg_constraint where conrelid = ${TABLE}::regclass order by 1`,
  ],
  mysql: ['show create table personal_access_tokens'],
}

export async function introspect({ engine, query }) {
  const answers = []
  for (const sql of INTROSPECTION[engine]) answers.push(await query(sql))
  expect(answers.map((rows) => rows.length)).not.toContain(0)
  return JSON.stringify(answers, null, 1).replace(/ AUTO_INCREMENT=\d+/, '')
}

export function migrateTests(database, engine) {
  const dumps = { bigint: engine, ...(engine === 'postgres' && { uuid: 'postgres-uuid', ulid: 'postgres-ulid' }) }

  test.each(Object.entries(dumps))("creates Laravel's table for %s owners", async (ownerIdType, dump) => {
    await database().reset(dump)
    const laravels = await introspect(database())
    await database().reset()
    const store = sqlStore(database().db, { ownerIdType })
    await store.migrate()
    await store.migrate()
    expect(await introspect(database())).toBe(laravels)
    expect(await store.pendingMigrations()).toEqual([])
  })

  test("leaves Laravel's table as it is", async () => {
    await database().reset(engine)
    const before = await introspect(database())
    const store = sqlStore(database().db)
    expect((await store.pendingMigrations()).join()).not.toContain('personal_access_tokens')
    await store.migrate()
    expect(await introspect(database())).toBe(before)
  })

  test('takes up a run that was cut short', async () => {
    const { db, reset, query } = database()
    await reset()
    const statements = await sqlStore(db).pendingMigrations()
    await sqlStore(db).migrate()
    const whole = await introspect(database())
    // SQLite makes the token table and its three indexes in four statements, but in one turn of the event loop.
    const first = engine === 'sqlite' ? 4 : 1
    for (const done of [first, first + 1, statements.length - 1]) {
      await reset()
      for (const statement of statements.slice(0, done)) await query(statement)
      await sqlStore(db).migrate()
      expect(await introspect(database())).toBe(whole)
      expect(await query('select version from sanctum_schema')).toEqual([{ version: 1 }])
    }
  })

  test('the printed SQL makes what migrate() does', async () => {
    const { db, reset, query } = database()
    await reset()
    const pending = await sqlStore(db, { idType: 'uuid' }).pendingMigrations()
    const printed = printSchema('sql', engine, { idType: 'uuid' }).slice(0, -1).split(';\n\n')
    expect(printed.toSorted()).toEqual(pending.toSorted())
    for (const statement of printed) await query(statement)
    expect(await sqlStore(db).pendingMigrations()).toEqual([])
  })

  test('takes tables that have no version, as an ORM leaves them', async () => {
    const { db, reset, query } = database()
    await reset()
    await sqlStore(db).migrate()
    await query('delete from sanctum_schema')
    const { sanctum, store, browser, alice } = openApp({ store: sqlStore(db) })
    expect(await store.pendingMigrations()).toEqual([])
    expect((await browser().logIn()).status).toBe(204)
    expect(await sanctum.refresh((await sanctum.createTokenPair(alice, 'phone')).refreshToken)).not.toBeNull()
  })

  test('does without the table of notes, and uses it as soon as another process has added it', async () => {
    const { db, reset, query } = database()
    await reset()
    await sqlStore(db).migrate()
    await query('drop table sanctum_notes')
    const { sanctum, store, browser } = openApp({ store: sqlStore(db) })
    expect((await browser().logIn()).status).toBe(204)
    expect([await store.notes.put('key', 'text', 2, 1), await store.notes.get('key', 1)]).toEqual([false, undefined])
    await sanctum.pruneExpired()
    expect(await store.pendingMigrations()).toEqual([expect.stringContaining('sanctum_notes')])

    await sqlStore(db).migrate()
    expect([await store.notes.put('key', 'text', 2, 1), await store.notes.get('key', 1)]).toEqual([true, 'text'])
    expect(await query('select version from sanctum_schema')).toEqual([{ version: 1 }])
    await sanctum.pruneExpired()
    expect(await query('select id from sanctum_notes')).toEqual([])
  })

  test('refuses a schema from a later release', async () => {
    const { db, reset, query } = database()
    await reset()
    await sqlStore(db).migrate()
    await query('insert into sanctum_schema (version) values (2)')
    await expect(sqlStore(db).migrate()).rejects.toThrow('the schema is at version 2')
    await expect(sqlStore(db).sessions.findByIds(['id'])).rejects.toThrow('the schema is at version 2')
  })

  test('changes no schema unasked, and says what to run', async () => {
    const { db, reset } = database()
    await reset()
    const { sanctum, store, alice } = openSqlApp(db)
    const pending = await store.pendingMigrations()
    await expect(sanctum.createToken(alice, 'ci')).rejects.toThrow(/personal_access_tokens does not exist.*migrate/)
    expect(await store.pendingMigrations()).toEqual(pending)
    await reset(engine)
    await expect(sanctum.createTokenPair(alice, 'phone')).rejects.toThrow(/sanctum_\* tables do not exist.*migrate/)
    expect(await sanctum.revokeAll(alice)).toEqual({ tokens: 12, sessions: 0 })
  })

  test("serves Sanctum 2's table, names the column that an expiry needs, and adds it", async () => {
    const { db, reset, query } = database()
    await reset(engine === 'sqlite' ? 'sqlite-v2' : engine)
    if (engine !== 'sqlite') await query('alter table personal_access_tokens drop column expires_at')
    const { tokens } = engine === 'sqlite' ? fixtures.other_dumps['sqlite-v2.sql'] : fixtures
    const { sanctum, clock, alice, works } = openSqlApp(db)
    const expiring = () => sanctum.createToken(alice, 'brief', ['*'], { expiresIn: '1h' })
    expect(await works(tokens.alice_all.plain)).toBe(true)
    expect(await works(await sanctum.createToken(alice, 'lasting'))).toBe(true)
    await expect(expiring()).rejects.toThrow(/no column expires_at.*migrate/)
    expect((await sanctum.pruneExpired()).tokens).toBe(0)

    await sqlStore(db).migrate()
    const token = await expiring()
    expect(await works(token)).toBe(true)
    clock.advance('1h')
    expect([await works(token), await works(tokens.alice_all.plain)]).toEqual([false, true])
  })
}
