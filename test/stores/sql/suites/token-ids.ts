import { sqlStore } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'
import { describe, expect, test } from 'vitest'
import { idsOf, openApp, times } from '../../suites/setup.ts'

const FORMATS = {
  uuid: /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/,
  ulid: /^[0-7][0-9a-hjkmnp-tv-z]{25}$/,
}
const RANDOM_TEXT = {
  postgres: 'md5(random()::text)',
  mysql: 'md5(rand())',
  sqlite: "'f' || lower(hex(randomblob(15)))",
}

/** Token tables whose key is not Laravel's `id bigint`. */
export function tokenIdTests(database, engine) {
  async function start(key, options = {}) {
    const { db, reset, query } = database()
    await reset()
    await query(`create table personal_access_tokens (${key}, tokenable_type varchar(255), tokenable_id bigint,
      name text, token varchar(64), abilities text, last_used_at timestamp null, expires_at timestamp null,
      created_at timestamp null, updated_at timestamp null)`)
    const store = sqlStore(db, options)
    await store.migrate()
    return { ...openApp({ store }), query }
  }

  test.each([{ idType: 'uuid' }, { idType: 'ulid', idField: 'key' }, { idField: 'tokenId' }])(
    'the store suite passes on a table that migrate() made for %j',
    async (options) => {
      const { db, reset, query } = database()
      await reset()
      const store = sqlStore(db, options)
      const families = options.idType ? 'sanctum_text_families' : 'sanctum_families'
      for (const { run } of storeSuite(() => store).filter(
        ({ name }) => !/^(optional: )?(sessions|throttles|notes)/.test(name),
      )) {
        await run()
        for (const table of [
          'personal_access_tokens',
          'sanctum_sessions',
          'sanctum_throttles',
          'sanctum_tickets',
          families,
        ]) {
          await query(`delete from ${table}`)
        }
      }
    },
  )

  describe.each([
    ['uuid', engine === 'postgres' ? 'uuid' : 'char(36)'],
    ['ulid', 'char(26)'],
  ])('a %s key of type %s', (kind, type) => {
    test('gets ids of that kind with no option, in the order of creation', async () => {
      const { sanctum, alice } = await start(`id ${type} primary key`)
      const ids = []
      for (let count = 0; count < 12; count++) ids.push((await sanctum.createToken(alice, 'ci')).accessToken.id)
      for (const id of ids) expect(id).toMatch(FORMATS[kind])
      expect(idsOf(await sanctum.tokens(alice).list())).toEqual(ids)
    })

    test('serves a token and its refresh token, and no other spelling of the id', async () => {
      const { sanctum, store, alice, works, clock } = await start(`id ${type} primary key`)
      const first = await sanctum.createTokenPair(alice, 'phone')
      const { id } = first.accessToken
      expect(await works(first)).toBe(true)
      expect(await store.tokens.findByIds([id.toUpperCase(), `${id} `, '1'])).toEqual([])
      clock.advance('2d')
      expect(await sanctum.pruneExpired()).toMatchObject({ tokens: 0, families: 0 })
      const next = await sanctum.refresh(first.refreshToken)
      expect([await works(first), await works(next)]).toEqual([false, true])
      await sanctum.tokens(alice).revoke(id)
      expect(await sanctum.refresh(next.refreshToken)).toBeNull()
    })
  })

  test('a table may keep its counted id beside the key that tokens show', async () => {
    const counted = { postgres: 'bigserial', mysql: 'serial', sqlite: 'integer' }[engine]
    const { sanctum, alice, works } = await start(`id ${counted} primary key, uuid char(36) unique`, {
      idField: 'uuid',
    })
    const { accessToken } = await sanctum.createToken(alice, 'ci')
    const heir = await sanctum.tokens(alice).rotate(accessToken.id, { overlap: '1m' })
    expect([heir.accessToken.id, await works(heir)]).toEqual([expect.stringMatching(FORMATS.uuid), true])
  })

  test('a text key with a default is left to the database', async () => {
    const { sanctum, alice, works } = await start(`id varchar(40) primary key default (${RANDOM_TEXT[engine]})`)
    const tokens = await times(2, () => sanctum.createToken(alice, 'ci'))
    for (const token of tokens)
      expect([token.accessToken.id, await works(token)]).toEqual([expect.stringMatching(/^\w{31,32}$/), true])
  })

  test.each([
    ['a text key that tells nothing', 'id varchar(40) primary key', {}, /\.id is .*has no default.*idType/],
    ['an integer key with idType', 'id bigint primary key', { idType: 'uuid' }, /\.id is bigint.* cannot hold a uuid/],
    ['a key too short for idType', 'id char(26) primary key', { idType: 'uuid' }, /cannot hold a uuid/],
    ['a default that makes a short id', "id varchar(40) primary key default 'abc'", {}, /\.id was filled with "abc"/],
    ['a key of another name', 'uid bigint primary key', {}, /no column id.*idField/],
  ])('%s is refused by name, and nothing is stored', async (_, key, options, message) => {
    const { sanctum, alice, query } = await start(key, options)
    await expect(sanctum.createToken(alice, 'ci')).rejects.toThrow(message)
    expect(await query('select name from personal_access_tokens')).toEqual([])
  })
}
