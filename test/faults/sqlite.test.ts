// SQLite's locks and transactions, through libsql. test/databases/busy.test.ts has the other drivers.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Libsql from 'libsql'
import { sqlStore } from 'sanctum-ts/sql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { openSqlApp } from '../stores/suites/setup.ts'
import { createApp } from '../support/app.ts'
import { eventually } from '../support/programs.ts'
import { busyTests } from './busy.ts'

function open(mode = 'wal', timeout = 50) {
  const folder = mkdtempSync(join(tmpdir(), 'sanctum-'))
  const url = join(folder, 'app.sqlite')
  const db = new Libsql(url)
  db.exec(`pragma journal_mode = ${mode}; pragma synchronous = off; pragma busy_timeout = ${timeout}`)
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return { db, other: new Libsql(url) }
}

async function setUp(mode?, timeout?) {
  const { db, other } = open(mode, timeout)
  await sqlStore(db).migrate()
  db.exec('create table orders (n)')
  const app = createApp({ store: sqlStore(db) })
  return { ...app, db, other, token: await app.sanctum.createToken(app.alice, 'ci') }
}

describe.each(['wal', 'delete'])('with the journal mode %s', (mode) => busyTests(() => open(mode)))

test("the last-use write does not sit out the app's busy_timeout, and leaves it set", async () => {
  const { sanctum, db, other, token, errors } = await setUp('wal', 600_000)
  await sanctum.verifyToken(token.plainTextToken)
  other.exec('begin immediate')
  setTimeout(() => other.exec('commit'))
  await sanctum.close()
  expect([errors, db.prepare('pragma busy_timeout').all()]).toEqual([[], [{ timeout: 600_000 }]])
})

test('a read that met a lock keeps none', async () => {
  const { sanctum, db, other, token } = await setUp('delete')
  other.exec('begin exclusive')
  await expect(sanctum.verifyToken(token.plainTextToken)).rejects.toThrow('locked')
  other.exec('commit')
  db.exec('insert into orders values (1)')
  await eventually(() => other.exec('insert into orders values (2)'), 20)
  expect(db.prepare('select n from orders').all()).toHaveLength(2)
})

test("a revocation fails, and does not seem done, where a statement of the app's was left running", async () => {
  const { sanctum, alice, db, other, token } = await setUp()
  const stuck = db.prepare('insert into orders values (1)')
  other.exec('begin immediate')
  expect(() => stuck.run()).toThrow('locked')
  other.exec('commit')
  await expect(sanctum.tokens(alice).revoke(token.accessToken.id)).rejects.toThrow('statements in progress')
  stuck.run()
  expect(await sanctum.tokens(alice).revoke(token.accessToken.id)).toBe(true)
})

describe("inside the app's transaction", () => {
  async function withUsers() {
    const { db } = open()
    db.exec('create table users (id integer primary key autoincrement, name)')
    await sqlStore(db).migrate()
    const signUp = (name) => db.prepare('insert into users (name) values (?) returning *').all(name)[0]
    return { ...openSqlApp(db), db, signUp }
  }

  test.each([
    ['begin', 'rollback'],
    ['begin; savepoint inner', 'rollback to inner; commit'],
  ])('a token that is written after the rollback goes to no one: %s', async (begin, end) => {
    const { sanctum, db, signUp } = await withUsers()
    db.exec(begin)
    const creating = sanctum.createToken(signUp('undone'), 'welcome')
    db.exec(end)
    const next = signUp('next')
    await expect(creating).rejects.toThrow('rolled back')
    expect([next.id, await sanctum.tokens(next).list()]).toEqual([1, []])
  })

  test('a write that meets a lock spoils neither the transaction nor what follows', async () => {
    const { sanctum, alice, db, other } = await setUp()
    other.exec('begin immediate')
    db.exec('begin')
    await expect(sanctum.tokens(alice).revoke(1)).rejects.toThrow('locked')
    db.exec('commit')
    other.exec('commit')
    expect(await sanctum.tokens(alice).revoke(1)).toBe(true)
  })

  test('a token that is written after the commit works', async () => {
    const { sanctum, db, signUp, works } = await withUsers()
    const creating = db.transaction(() => ({ token: sanctum.createToken(signUp('kept'), 'welcome') }))()
    expect(await works(await creating.token)).toBe(true)
  })

  test.each([
    ['commit', true],
    ['rollback', false],
  ])('a token that is awaited shares its fate: %s', async (end, stays) => {
    const { sanctum, db, signUp, works } = await withUsers()
    db.exec('begin')
    const token = await sanctum.createToken(signUp('first'), 'welcome')
    db.exec(end)
    await sanctum.createToken(signUp('next'), 'welcome')
    expect(await works(token)).toBe(stays)
  })
})
