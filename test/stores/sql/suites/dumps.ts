import { sqlUsers } from 'sanctum-ts/sql'
import { expect, test } from 'vitest'
import { fixtures } from '../../../support/fixtures.ts'
import { idsOf, openSqlApp } from '../../suites/setup.ts'

const utc = (text) => text && new Date(`${text}Z`)

export function dumpTests(database, name) {
  const other = fixtures.other_dumps[`${name}.sql`]
  const { tokens, users } = other ?? fixtures

  test(`the tokens of ${name}.sql give the recorded results, with no migration`, async () => {
    const { db, reset } = database()
    await reset(name)
    const owners = other
      ? {}
      : { 'App\\Models\\Team': sqlUsers(db, { table: 'teams' }), device: sqlUsers(db, { table: 'devices' }) }
    const { sanctum } = openSqlApp(db, { owners })
    const verify = (plain) => sanctum.verifyToken(plain, { owners: ['App\\Models\\User', ...Object.keys(owners)] })

    const check = async (token, plain) => {
      const auth = await verify(plain)
      expect(auth !== null, plain).toBe(token.valid)
      if (!auth) return
      expect(auth.user.id).toBe(token.tokenable_id)
      expect(auth.currentAccessToken()).toMatchObject({
        id: String(token.id),
        ownerType: token.tokenable_type,
        ownerId: String(token.tokenable_id),
        abilities: token.abilities ?? [],
        expiresAt: utc(token.expires_at),
        ...(token.name && { name: token.name, createdAt: utc(token.created_at) }),
      })
    }
    const all = Object.values(tokens)
    await Promise.all(all.flatMap((token) => [check(token, token.plain), check(token, token.plain.split('|')[1])]))
    for (const token of all) await check(token, token.plain)
  })

  test(`${name}.sql takes a migration, a login and a new token, and keeps its rows`, async () => {
    const { db, reset, query } = database()
    await reset(name)
    const { sanctum, store, browser, works } = openSqlApp(db)
    const rows = () => query('select id, token, abilities, created_at from personal_access_tokens order by id')
    const before = await rows()
    let migrated = false
    const migration = store.migrate().finally(() => {
      migrated = true
    })
    while (!migrated) expect(await works(tokens.alice_all.plain)).toBe(true)
    await migration
    expect(await rows()).toEqual(before)

    const client = browser()
    expect((await client.logIn(users.bob.email, { password: users.bob.password })).status).toBe(204)
    const bob = (await client.get('/api/user')).json
    expect(bob.id).toBe(users.bob.id)
    const token = await sanctum.createToken(bob, 'new', ['read'], { expiresIn: '1h' })
    expect(await works(token)).toBe(true)
    const his = Object.values(tokens).filter(({ owner }) => owner === 'bob')
    expect(idsOf(await sanctum.tokens(bob).list())).toEqual([...idsOf(his), before.length + 1].map(String))
  })
}
