// driver.js MODULE: tries a SQLite driver, and prints what it saw as JSON.
import { readFileSync } from 'node:fs'
import { createSanctum } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
import { storeSuite } from 'sanctum-ts/testing'

const driver = await import(process.argv[2])
const open = () => new (driver.DatabaseSync ?? driver.default)(':memory:')
const { dump, tokens } = JSON.parse(readFileSync('laravel.json', 'utf8'))

async function overDump(more = '') {
  const db = open()
  db.exec(dump + more)
  const store = sqlStore(db)
  await store.migrate()
  const owners = { 'App\\Models\\Team': sqlUsers(db, { table: 'teams' }), device: sqlUsers(db, { table: 'devices' }) }
  const sanctum = createSanctum({ store, users: sqlUsers(db), owners })
  const verify = (plain) => sanctum.verifyToken(plain, { owners: ['App\\Models\\User', ...Object.keys(owners)] })
  return { db, sanctum, verify }
}

async function suite() {
  const results = {}
  for (const { name, run } of storeSuite(() => sqlStore(open()))) {
    results[name] = await run().then(() => 'passed', String)
  }
  return results
}

async function laravel() {
  const { db, sanctum, verify } = await overDump()
  const verified = await Promise.all(tokens.map(({ plain }) => verify(plain)))
  await sanctum.close()
  const used = db.prepare('select id from personal_access_tokens where last_used_at is not null order by id').all()
  return {
    tokens: verified.map((auth) => auth && { ...auth.currentAccessToken(), userId: auth.user.id }),
    used: used.map(({ id }) => id),
  }
}

// As doubles, each pair of ids is one number.
async function bigIds() {
  const { sanctum, verify } = await overDump(`
    insert into users (id, name, email, password) values (9007199254740992, 'Even', 'e', ''), (9007199254740993, 'Odd', 'o', '');
    update sqlite_sequence set seq = 9007199254740991 where name = 'personal_access_tokens';`)
  const owners = [{ id: '9007199254740992' }, { id: '9007199254740993' }]
  const issued = [await sanctum.createToken(owners[0], 'even'), await sanctum.createToken(owners[1], 'odd')]
  const verifyAll = async () =>
    (await Promise.all(issued.map(({ plainTextToken }) => verify(plainTextToken)))).map(
      (auth) => auth && [auth.currentAccessToken().id, auth.user.id, auth.user.name],
    )
  const before = await verifyAll()
  await sanctum.tokens(owners[1]).revoke(issued[1].accessToken.id)
  return { before, afterRevokingOdd: await verifyAll() }
}

console.log(JSON.stringify({ suite: await suite(), laravel: await laravel(), bigIds: await bigIds() }))
