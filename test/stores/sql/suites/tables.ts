import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { expect, test } from 'vitest'
import { HASH, PASSWORD } from '../../../support/app.ts'
import { fixtures } from '../../../support/fixtures.ts'
import { openApp, openSqlApp, times } from '../../suites/setup.ts'

export function tableTests(database, engine) {
  const TIME = engine === 'postgres' ? 'timestamp' : 'datetime'
  async function start(statements = [], options = {}) {
    const { db, reset, query } = database()
    await reset(engine)
    for (const statement of statements) await query(statement)
    const app = openSqlApp(db, options)
    await app.store.migrate()
    return { ...app, db, query }
  }
  const addUser = (id, email) =>
    `insert into users (id, name, email, password) values (${id}, 'N', '${email}', '${HASH}')`

  test('extra columns keep their types through a read, a rotation and a refresh', async () => {
    const columns = ['team_id bigint', 'note varchar(20)', `seen_at ${TIME}`]
    const { sanctum, alice } = await start(columns.map((each) => `alter table personal_access_tokens add ${each}`))
    const extra = { team_id: 7, note: 'é 🔑', seen_at: new Date('2031-02-03T04:05:06Z') }
    const extraOf = async (token) => (await sanctum.verifyToken(token.plainTextToken)).currentAccessToken().extra
    const token = await sanctum.createToken(alice, 'ci', ['*'], { extra })
    expect(await extraOf(token)).toEqual(extra)
    expect(await extraOf(await sanctum.tokens(alice).rotate(token.accessToken.id))).toEqual(extra)
    const pair = await sanctum.createTokenPair(alice, 'phone', ['*'], { extra: { note: 'n' } })
    expect(await extraOf(await sanctum.refresh(pair.refreshToken))).toEqual({ team_id: null, note: 'n', seen_at: null })
  })

  test('an extra value can name no column of Laravel, and none that is missing', async () => {
    const { sanctum, alice } = await start()
    for (const column of ['tokenable_id', 'team_id']) {
      const creation = sanctum.createToken(alice, 'ci', ['*'], { extra: { [column]: 2 } })
      await expect(creation).rejects.toThrow(`has no extra column ${column}`)
    }
  })

  test('the store suite checks extra columns', async () => {
    const { store } = await start(['alter table personal_access_tokens add note varchar(20)'])
    const everyField = (extra) => storeSuite(() => store, { extra })[0].run()
    await everyField({ note: 'n' })
    await expect(everyField({})).rejects.toThrow('note')
  })

  test('a second token table shares no token and no family with the first', async () => {
    const { db, sanctum, alice, clock, query } = await start(['delete from personal_access_tokens'])
    const other = openSqlApp(db, { store: { table: 'api-keys' }, now: clock.now })
    await other.store.migrate()
    const [ours, theirs] = [await sanctum.createTokenPair(alice, 'a'), await other.sanctum.createTokenPair(alice, 'b')]
    expect(await query('select name from personal_access_tokens')).toEqual([{ name: 'a' }])
    expect([await other.works(ours), await other.works(theirs)]).toEqual([false, true])
    expect(await other.sanctum.refresh(ours.refreshToken)).toBeNull()
    clock.advance('2d')
    expect(await other.sanctum.pruneExpired()).toMatchObject({ tokens: 0, families: 0 })
    expect(await sanctum.refresh(ours.refreshToken)).not.toBeNull()
  })

  if (engine !== 'sqlite') {
    test('a token table may be in another schema', async () => {
      const { sanctum, alice, works, query, clock } = await start(['create schema other'], {
        store: { table: 'other.tokens' },
      })
      const token = await sanctum.createToken(alice, 'ci', ['*'], { expiresIn: '1h' })
      expect(await works(token)).toBe(true)
      await sanctum.close()
      expect(await query('select name from other.tokens where last_used_at is not null')).toEqual([{ name: 'ci' }])
      clock.advance('2d')
      expect((await sanctum.pruneExpired()).tokens).toBe(1)
    })
  }

  test('a row that Laravel deletes ends its family', async () => {
    const { sanctum, alice, query } = await start()
    const pair = await sanctum.createTokenPair(alice, 'phone')
    await query(`delete from personal_access_tokens where id = ${pair.accessToken.id}`)
    expect(await sanctum.refresh(pair.refreshToken)).toBeNull()
  })

  test('pruning works through a large table in batches, and counts every kind', async () => {
    const rows = Array.from({ length: 2100 }, (_, n) => `('t', 1, 'old', '${n}', '2029-01-01 00:00:00')`)
    const { sanctum, clock, browser, query } = await start([
      `insert into personal_access_tokens (tokenable_type, tokenable_id, name, token, expires_at) values ${rows}`,
      addUser(20, 'n@example.test'),
    ])
    await browser().logIn('n@example.test')
    await sanctum.attempt('n@example.test', 'wrong')
    clock.advance('3h')
    const progress = []
    const pruned = await sanctum.pruneExpired({ onProgress: ({ tokens }) => progress.push(tokens) })
    // The login that succeeded has cleared its counter, and the one that failed has not.
    expect(pruned).toEqual({ tokens: 2101, families: 0, sessions: 1, throttles: 1 })
    expect(progress.slice(0, 3)).toEqual([1000, 2000, 2101])
    expect(await query('select id from personal_access_tokens')).toHaveLength(17)
  })

  test('dead throttles are swept without pruning', async () => {
    const { store, query } = await start()
    for (let n = 0; n < 199; n++) await store.throttles.hit(`dead${n}`, 1000, 0)
    await store.throttles.hit('live', 1000, 1000)
    expect(await query('select id from sanctum_throttles')).toEqual([{ id: 'live' }])
  })

  test('a soft-deleted user is gone, unless softDeletes is off', async () => {
    const { db, sanctum, works, browser, query } = await start([
      `alter table users add deleted_at ${TIME}`,
      addUser(20, 'n@example.test'),
    ])
    const [token, client] = [await sanctum.createToken({ id: 20 }, 'ci'), browser()]
    await client.logIn('n@example.test')
    const state = async () => [
      await works(token),
      (await client.get('/api/user')).status === 200,
      (await sanctum.attempt('n@example.test', PASSWORD)) !== null,
    ]
    expect(await state()).toEqual([true, true, true])
    await query("update users set deleted_at = '2029-01-01 00:00:00' where id = 20")
    expect(await state()).toEqual([false, false, false])
    expect(await openSqlApp(db, { users: { softDeletes: false } }).works(token)).toBe(true)
  })

  test('an e-mail address matches in any case, but not with other accents', async () => {
    const { sanctum } = await start([addUser(20, 'Zoe.Smith@Example.test'), addUser(21, 'Émile@example.test')])
    const typed = [' zoe.smith@EXAMPLE.test ', 'zoë.smith@example.test', 'Émile@Example.test', 'emile@example.test']
    const found = await times(typed.length, (n) => sanctum.attempt(typed[n], PASSWORD))
    expect(found.map((user) => user?.id)).toEqual([20, undefined, 21, undefined])
  })

  test('where a column heeds case, an address means the row typed exactly, or else the one in lower case', async () => {
    const { sanctum } = await start([
      ...(engine === 'mysql' ? ['alter table users modify email varchar(255) collate utf8mb4_bin'] : []),
      ...['Sam', 'sam', 'Kim', 'Lee', 'LEE'].map((name, n) => addUser(20 + n, `${name}@example.test`)),
    ])
    const found = await times(5, (n) =>
      sanctum.attempt(`${['Sam', 'sam', 'SAM', 'kIM', 'lee'][n]}@example.test`, PASSWORD),
    )
    expect(found.map((user) => user?.id)).toEqual([20, 21, 21, 22, undefined])
  })

  if (engine === 'mysql') {
    test('an address that the column could not hold is unknown', async () => {
      const { sanctum } = await start(['alter table users convert to charset utf8mb3', addUser(20, 'n@example.test')])
      expect(await sanctum.attempt('🔑@example.test', PASSWORD)).toBeNull()
      expect(await sanctum.attempt('N@example.test', PASSWORD)).toMatchObject({ id: 20 })
    })
  }

  test('a users table may have any names, and a weak hash in it is replaced', async () => {
    const quoted = (name) => (engine === 'mysql' ? `\`${name}\`` : `"${name}"`)
    const names = ['userId', 'mail', 'secret', 'pin', 'admin?'].map((name) => `${quoted(name)} varchar(80)`)
    const { db, query, store } = await start()
    // The test helper would take the question mark for a placeholder.
    await (db.query ?? db.exec).call(db, `create table people (${names})`)
    await query(`insert into people values ('u1', 'n@example.test', '${HASH}', '1234', 'no')`)
    const fields = { table: 'people', idField: 'userId', emailField: 'mail', passwordField: 'secret', hidden: ['pin'] }
    const client = openApp({ store, users: sqlUsers(db, fields), passwords: { cost: 5 } }).browser()
    expect((await client.logIn('n@example.test')).status).toBe(204)
    expect((await client.get('/api/user')).json).toEqual({ userId: 'u1', mail: 'n@example.test', 'admin?': 'no' })
    expect((await query('select secret from people'))[0].secret).toMatch(/^\$2y\$05\$/)
  })

  test('requests go on while a migration drops or widens a column', async () => {
    const { works, query } = await start(['alter table personal_access_tokens add note varchar(20)'])
    const changes = [
      'alter table personal_access_tokens drop column note',
      'alter table users drop column remember_token',
      ...(engine === 'postgres'
        ? ['alter table users alter name type text', 'alter table users alter id type text']
        : []),
    ]
    expect(await works(fixtures.tokens.alice_all.plain)).toBe(true)
    for (const change of changes) {
      await query(change)
      expect(await works(fixtures.tokens.alice_all.plain)).toBe(true)
    }
  })

  test('bad options name the option', () => {
    const { db } = database()
    expect(() => sqlStore(db, { table: 'a b' })).toThrow('"table"')
    expect(() => sqlStore(db, { timezone: 'Mars/Olympus' })).toThrow('"timezone"')
    expect(() => sqlUsers(db, { hiden: [] })).toThrow('"hiden"')
    expect(() => sqlStore({})).toThrow('must be a pg or mysql2 pool')
  })
}
