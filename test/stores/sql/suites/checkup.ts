import { expect, test } from 'vitest'
import {
  laravelLacksTokenMigration,
  missingLoginIndexes,
  ownerTypesInUse,
  reusesIds,
} from '../../../../src/stores/sql/checkup.ts'

/** What `doctor` asks of a database. */
export function checkupTests(database, engine) {
  test('names the indexes that logins lack, until they are created', async () => {
    const { db, reset, query } = database()
    await reset()
    await query('create table users (id integer primary key, team integer, email varchar(99), unique (team, email))')
    const missing = await missingLoginIndexes(db, 'users')
    expect(missing.map(({ kind }) => kind)).toEqual(engine === 'mysql' ? ['plain'] : ['plain', 'any_case'])
    for (const { create } of missing) await query(create)
    expect(await missingLoginIndexes(db, 'users')).toEqual([])
  })

  test("finds Laravel's index, counts owner types, and sees no reuse of ids there", async () => {
    const { db, reset, query } = database()
    await reset(engine)
    await query("update personal_access_tokens set tokenable_type = case when id < 4 then 'user' else 'User' end")
    expect(await missingLoginIndexes(db, 'users')).not.toContainEqual(expect.objectContaining({ kind: 'plain' }))
    expect(await ownerTypesInUse(db, 'personal_access_tokens')).toEqual([
      { type: 'User', tokens: 15 },
      { type: 'user', tokens: 3 },
    ])
    expect(await reusesIds(db, 'users')).toBe(false)
  })

  test('only on SQLite does a plain integer key reuse ids', async () => {
    const { db, reset, query } = database()
    await reset()
    await query('create table users (id integer primary key)')
    expect(await reusesIds(db, 'users')).toBe(engine === 'sqlite')
  })

  test('sees whether Laravel has a record of creating the token table', async () => {
    const { db, reset, query } = database()
    const lacks = () => laravelLacksTokenMigration(db, 'personal_access_tokens')
    await reset()
    expect(await lacks()).toBe(false)
    await query('create table migrations (migration varchar(255), batch integer)')
    expect(await lacks()).toBe(true)
    await query("insert into migrations values ('2019_12_14_000001_create_personal_access_tokens_table', 1)")
    expect(await lacks()).toBe(false)
  })
}
