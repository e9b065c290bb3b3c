import { eloquentJson } from 'sanctum-ts/laravel'
import { sqlUsers } from 'sanctum-ts/sql'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { PROGRAMS } from '../support/databases.ts'
import { lacksLaravel, startLaravel } from './live.ts'

/** Each column's type, what it holds, and its cast. */
const COLUMNS = {
  is_admin: ['boolean', 'true', 'boolean'],
  is_banned: ['smallint', '0', 'bool'],
  is_new: ['varchar(1)', "'0'", 'boolean'],
  visits: ['varchar(9)', "'12.7'", 'integer'],
  rating: ['decimal(4, 2)', '4.50', 'float'],
  balance: ['decimal(10, 3)', '1.005', 'decimal:2'],
  debt: ['decimal(10, 3)', '-1234.5', 'decimal:0'],
  dust: ['decimal(10, 3)', '-0.001', 'decimal:2'],
  postcode: ['integer', '10115', 'string'],
  settings: ['json', `'{"theme":"dark","tabs":{},"pins":[1,{"0":"a"}]}'`, 'array'],
  profile: ['text', `'{"tabs":{}}'`, 'object'],
  tags: ['json', `'["a","é"]'`, 'collection'],
  unset: ['json', 'null', 'array'],
  born_on: ['date', "'1990-05-01'", 'date'],
  hired_on: ['date', "'2020-01-09'", 'date:Y-m-d'],
  seen_at: ['timestamp(0)', "'2031-07-01 01:02:03'", 'immutable_datetime'],
  paid_at: ['timestamp(0)', "'2031-07-01 01:02:03'", 'datetime:j/n/y \\a\\t G:i'],
  left_at: ['timestamp(0)', "'2031-07-01 01:02:03'", 'date'],
  pinged_at: ['timestamp(0)', "'2031-07-01 01:02:03'", 'timestamp'],
  uncast_at: ['timestamp(0)', "'2031-07-01 01:02:03'"],
  uncast_midnight: ['timestamp(0)', "'2031-07-01 00:00:00'"],
  uncast_on: ['date', "'1990-02-03'"],
  uncast_json: ['json', `'{"a":1,"b":[true]}'`],
  uncast_flag: ['json', "'true'"],
}
const casts = Object.fromEntries(Object.entries(COLUMNS).flatMap(([name, [, , cast]]) => (cast ? [[name, cast]] : [])))

for (const engine of ['sqlite', 'postgres']) {
  describe.skipIf(lacksLaravel(...PROGRAMS[engine]))(`beside live Laravel on ${engine}`, () => {
    let laravel
    beforeAll(async () => {
      laravel = await startLaravel({ engine })
      for (const [name, [type, value]] of Object.entries(COLUMNS)) {
        await laravel.database.query(`alter table users add column ${name} ${type}`)
        await laravel.database.query(`update users set ${name} = ${value}`)
      }
    })
    afterAll(() => laravel?.stop())

    test.each(['UTC', 'Asia/Shanghai', 'America/New_York'])("a user's JSON is Eloquent's, in %s", async (timezone) => {
      await laravel.configure({ APP_TIMEZONE: timezone })
      const request = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ casts }),
      }
      const theirs = await (await fetch(`${laravel.url}/cast/1`, request)).json()
      const users = sqlUsers(laravel.database.db, { timezone, toJson: eloquentJson({ casts, timezone }) })
      const { password, remember_token, ...row } = await users.find('1')
      expect(theirs.created_at).toMatch(/\.000000Z$/)
      expect(users.toJson(row)).toEqual(theirs)
    })
  })
}

test('a decimal keeps digits that a float would lose', () => {
  const toJson = eloquentJson({ casts: { total: 'decimal:2', id: 'integer' } })
  const row = { total: '12345678901234567.895', id: '9007199254740993' }
  expect(toJson(row)).toEqual({ total: '12345678901234567.90', id: '9007199254740993' })
})

test('a JSON column that becomes text loses its secrets first, and a related record stays an object', () => {
  const row = { settings: { theme: 'dark', api_token: 'a', ssn: 'b' }, team: { id: 1 } }
  const table = { types: { settings: 'jsonb' }, hidden: ['ssn'] }
  expect(eloquentJson()(row, table)).toEqual({ settings: '{"theme":"dark"}', team: { id: 1 } })
})

test('a date that cannot be read is left as it is', () => {
  expect(eloquentJson()({ created_at: '0000-00-00 00:00:00' })).toEqual({ created_at: '0000-00-00 00:00:00' })
})

test.each(['encrypted', 'decimal', 'datetime:l jS', 'App\\Casts\\Money'])(
  'the cast %s is refused by its column',
  (cast) => {
    expect(() => eloquentJson({ casts: { price: cast } })).toThrow('eloquentJson option "casts.price"')
  },
)
