import mysql from 'mysql2/promise'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { HASH } from '../../../support/app.ts'
import { numbers, openDatabase } from '../../../support/databases.ts'
import { openApp, openSqlApp, times } from '../../suites/setup.ts'

const UUID = '01a291f6-a0a6-722a-aba3-1362ce9f3111'
const ULID = '01ma8zd9pr383kbhergmnkz661'
const LARGEST = '9223372036854775807'

/** The type of the users' key, a user's id, and ids that a database might mistake for it or choke on. */
const keysOn = (engine) => [
  ['bigint', LARGEST, ['9223372036854775808', '99999999999999999999999', `0${LARGEST}`, UUID]],
  ['integer', '7', ['07', '7.0', '7x', ' 7', '4294967303']],
  [engine === 'postgres' ? 'uuid' : 'char(36)', UUID, [UUID.toUpperCase(), UUID.replaceAll('-', ''), '7']],
  ['char(26)', ULID, [ULID.toUpperCase(), `${ULID}x`, `${ULID} `]],
  [
    `varchar(9) ${{ postgres: 'collate "POSIX"', mysql: 'charset latin1', sqlite: 'collate nocase' }[engine]}`,
    'zoe',
    ['ZOE', 'zoë', 'zoe ', '🔑'],
  ],
]

/** A wrapper that records each statement. Like any wrapper it needs `scope`, or nothing is remembered for it. */
function recording({ engine, db }, sent) {
  if (engine === 'postgres') {
    return { connect: db.connect, query: (config) => sent.push([config.text, config.values]) && db.query(config) }
  }
  if (engine === 'mysql') {
    const send = (method) => (options, values) => sent.push([options.sql, values]) && db[method](options, values)
    return { query: send('query'), execute: send('execute') }
  }
  function prepare(sql) {
    const statement = db.prepare(sql)
    const send =
      (method) =>
      (...values) =>
        sent.push([sql, values.flat()]) && statement[method](...values)
    return { all: send('all'), run: send('run') }
  }
  return { exec: db.exec, prepare }
}

const SERIES = {
  postgres: 'generate_series(101, 5100) as series (n)',
  mysql: numbers(101, 5100),
  sqlite: '(with recursive s (n) as (select 101 union all select n + 1 from s where n < 5100) select n from s)',
}

/** The steps of a statement's plan that read a whole table or index. */
async function scansIn({ engine, db }, [sql, values]) {
  if (engine === 'postgres') {
    const { rows } = await db.query(`explain ${sql}`, values)
    return rows.map((row) => row['QUERY PLAN']).filter((line) => /Seq Scan|Merge|Hash/.test(line))
  }
  if (engine === 'mysql') {
    const [rows] = await db.query(sql.replace('*/ select', '*/ explain select'), values)
    return rows.filter((row) => ['ALL', 'index'].includes(row.type))
  }
  const steps = db
    .prepare(`explain query plan ${sql}`)
    .all(values)
    .map((row) => row.detail)
  return steps.filter((step) => /^SCAN (?!json_each)|AUTOMATIC/.test(step))
}

/** A credential and its owner in one statement. */
export function joinTests(database, engine) {
  async function start(keyType = 'bigint', ownerIdType = 'bigint', id = '7', { place = database(), ...options } = {}) {
    const { reset, query } = place
    await reset()
    await query(
      `create table users (id ${keyType} primary key, email varchar(99) unique, password varchar(99), profile json)`,
    )
    await query(`insert into users values ('${id}', 'n@example.test', '${HASH}', '{"tags": []}')`)
    const sent = []
    const app = openSqlApp(recording(place, sent), { store: { ownerIdType }, scope: () => 'app', ...options })
    await app.store.migrate()
    const client = app.browser()
    await client.logIn('n@example.test')
    const token = (await app.sanctum.createToken({ id }, 'ci')).plainTextToken
    /** The statements that a piece of work sends. */
    async function during(work) {
      sent.length = 0
      await work()
      return [...sent]
    }
    return { ...app, query, client, token, during }
  }

  /** MySQL's prepared statements keep the character set of a column that was a number in an earlier test. */
  function withNewPool() {
    if (engine !== 'mysql') return database()
    const db = mysql.createPool(database().server.url)
    onTestFinished(() => db.end())
    return { ...database(), db }
  }

  test.each([false, true])(
    'a token request and a session request are one query each, with serverless %s',
    async (serverless) => {
      const { client, token, withToken, during } = await start('bigint', 'bigint', '7', { serverless })
      for (const request of [
        () => withToken(token),
        () => withToken(token.split('|')[1]),
        () => client.get('/api/user'),
      ]) {
        await request()
        expect(await during(async () => expect((await request()).json.id).toBe(7))).toHaveLength(1)
      }
      expect(await during(async () => expect((await withToken('1|wrong')).status).toBe(401))).toHaveLength(1)
    },
  )

  test('requests that share a row get users that share nothing', async () => {
    const { sanctum, token, during } = await start()
    await sanctum.verifyToken(token)
    let users
    const sent = await during(async () => {
      users = (await times(20, () => sanctum.verifyToken(token))).map(({ user }) => user)
    })
    expect([sent.length, new Set(users).size]).toEqual([1, 20])
    if (engine === 'postgres') expect(new Set(users.map(({ profile }) => profile.tags)).size).toBe(20)
  })

  describe.each(keysOn(engine))('with a key of type %s', (keyType, id, lookalikes) => {
    test('the owner is the one that find gives, and a look-alike id is no one', async () => {
      const { sanctum, token, client, works, errors } = await start(keyType, 'string', id, { place: withNewPool() })
      const user = await sqlUsers(database().db).find(id)
      expect(String(user.id)).toBe(id)
      const joined = (await sanctum.verifyToken(token)).user
      expect({ ...joined, password: joined.password }).toEqual(user)
      expect((await client.get('/api/user')).json.id).toBe(user.id)
      const strangers = []
      for (const each of lookalikes) strangers.push(await sanctum.createToken({ id: each }, 'ci'))
      expect(await Promise.all([token, ...strangers].map(works))).toEqual([true, ...strangers.map(() => false)])
      expect(errors).toEqual([])
    })

    test('requests, a login and listings use indexes in large tables', async () => {
      // libsql keeps the tables of an explained statement locked.
      const place = engine === 'sqlite' ? await openDatabase(engine) : database()
      const { sanctum, token, client, works, query, during } = await start(keyType, 'string', id, { place })
      const key = keyType === 'uuid' ? 'md5(n::text)::uuid' : 'n'
      const rows = `from ${SERIES[engine]}`
      await query(`insert into users (id, email) select ${key}, n ${rows}`)
      await query(
        `insert into personal_access_tokens (tokenable_type, tokenable_id, name, token) select 'App\\Models\\User', n, '', n ${rows}`,
      )
      await query(`insert into sanctum_sessions select n, 't', n, '', 0, null, null, 0, 0, 0, 0 ${rows}`)
      await query(engine === 'mysql' ? 'analyze table users, personal_access_tokens, sanctum_sessions' : 'analyze')
      const sent = await during(async () => {
        await Promise.all([token, '9|x', '10|x'].map(works))
        await works(token.split('|')[1])
        await client.get('/api/user')
        expect(await sanctum.attempt('N@Example.test', 'password')).not.toBeNull()
        await Promise.all([sanctum.tokens({ id }).list(), sanctum.sessions({ id }).list()])
      })
      const reads = sent.filter(([sql]) => /from \W?(users|personal_access_tokens|sanctum_sessions)/.test(sql))
      expect(reads.length).toBeGreaterThanOrEqual(6)
      for (const read of reads) expect(await scansIn(place, read), read[0]).toEqual([])
    })
  })

  test('a token of another type of owner is not given the user of the same id, and needs no users table', async () => {
    const { db } = database()
    const { query } = await start()
    await query('create table teams (id bigint primary key, name text)')
    await query("insert into teams values (7, 'Red')")
    const owners = { team: sqlUsers(db, { table: 'teams' }) }
    for (const table of ['users', 'missing']) {
      const { sanctum } = openSqlApp(db, { owners, users: { table } })
      const { plainTextToken } = await sanctum.owner('team').createToken({ id: 7 }, 'ci')
      expect((await sanctum.verifyToken(plainTextToken, { owners: ['team'] })).user).toEqual({ id: 7, name: 'Red' })
    }
  })

  test('users behind another handle are read from there, and not from the table beside the tokens', async () => {
    const { token } = await start()
    const other = await openDatabase('sqlite')
    onTestFinished(other.close)
    other.db.exec(
      "create table users (id integer primary key, email text); insert into users values (7, 'other@example.test')",
    )
    const { withToken } = openApp({ store: sqlStore(database().db), users: sqlUsers(other.db) })
    expect((await withToken(token)).json.email).toBe('other@example.test')
  })
}
