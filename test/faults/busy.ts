// What holds for every SQLite driver when another connection has the write lock.
import { sqlStore } from 'sanctum-ts/sql'
import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

/** `open` gives `{ db, other }`: the app's handle on an empty file, and a synchronous connection to it. */
export function busyTests(open) {
  async function setUp() {
    const { db, other } = await open()
    await sqlStore(db).migrate()
    const app = createApp({ store: sqlStore(db), storeTimeout: '2s' })
    const stored = (column) =>
      other
        .prepare(`select ${column} as c from personal_access_tokens`)
        .all()
        .map(({ c }) => c)
    return { ...app, other, stored, token: await app.sanctum.createToken(app.alice, 'ci') }
  }

  test('after SQLITE_BUSY, later writes are committed, and others can write', async () => {
    const { sanctum, alice, other, stored, token } = await setUp()
    const revoke = () => sanctum.tokens(alice).revoke(token.accessToken.id)
    other.exec('begin immediate')
    await expect(revoke()).rejects.toMatchObject({ reason: 'store_unavailable' })
    await expect(sanctum.createToken(alice, 'refused')).rejects.toMatchObject({ reason: 'store_unavailable' })
    other.exec('commit')
    await sanctum.createToken(alice, 'later')
    expect([await revoke(), stored('name')]).toEqual([true, ['later']])
    other.exec('delete from personal_access_tokens')
  })

  test('the last-use write lets the event loop run while it waits', async () => {
    const { sanctum, other, stored, token, errors } = await setUp()
    await sanctum.verifyToken(token.plainTextToken)
    other.exec('begin immediate')
    // A write that blocked would keep this timer from freeing the lock.
    setTimeout(() => other.exec('commit'), 30)
    await sanctum.close()
    expect([errors, stored('last_used_at')]).toEqual([[], ['2030-01-01 00:00:00']])
  })
}
