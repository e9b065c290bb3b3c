// What an app has set for Sequelize's own queries must not reach ours.
import { AsyncLocalStorage } from 'node:async_hooks'
import { Sequelize } from 'sequelize'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { lifecycleTests } from '../stores/suites/lifecycle.ts'
import { refreshTests } from '../stores/suites/refresh.ts'
import { emptySqlStore } from '../stores/suites/setup.ts'
import { below, reaches } from '../support/tier.ts'
import { appOver } from './support/checks.ts'
import { openHandle, sequelize, sequelizeOnSqlite } from './support/handles.ts'
import { isMissing } from './support/places.ts'

/** What Sequelize needs of a cls-hooked namespace. */
function namespace() {
  const storage = new AsyncLocalStorage()
  return {
    run: (work) => storage.run(new Map(), () => work(storage.getStore())),
    bind: (work) => work,
    get: (name) => storage.getStore()?.get(name),
    set: (name, value) => storage.getStore().set(name, value),
  }
}

for (const engine of reaches('all') ? ['postgres', 'mysql', 'sqlite'] : ['postgres']) {
  describe.skipIf(isMissing(engine))(`Sequelize on ${engine}`, () => {
    async function start(options = {}) {
      const handle = await openHandle(engine, (url) =>
        (engine === 'sqlite' ? sequelizeOnSqlite : sequelize)(url, options),
      )
      onTestFinished(handle.close)
      const app = await appOver(handle)
      onTestFinished(() => app.sanctum.close())
      return { ...handle, ...app, token: (await app.sanctum.createToken({ id: 1 }, 'one')).plainTextToken }
    }

    describe.skipIf(below('all'))('with calls that race', () => {
      let handle
      beforeAll(async () => {
        handle = await openHandle(engine, 'Sequelize')
      })
      afterAll(() => handle?.close())
      refreshTests(() => emptySqlStore(handle))
      lifecycleTests(() => emptySqlStore(handle))
    })

    test("under useCLS, a request's transaction does not hide a revocation from us", async () => {
      const { db, query, token, withToken } = await start()
      Sequelize.useCLS(namespace())
      onTestFinished(() => {
        Sequelize._cls = undefined
      })
      const tokensSeen = async () =>
        (await db.query('select id from personal_access_tokens', { type: 'SELECT' })).length
      await db.transaction(engine === 'sqlite' ? {} : { isolationLevel: 'REPEATABLE READ' }, async () => {
        expect([await tokensSeen(), (await withToken(token)).status]).toEqual([1, 200])
        await query('delete from personal_access_tokens')
        expect([await tokensSeen(), (await withToken(token)).status]).toEqual([1, 401])
      })
    })

    test('its log gets none of our statements, and its defaults for queries change no answer', async () => {
      const lines = []
      const logging = (line) => lines.push(line)
      const { db, browser, token, withToken } = await start({
        logging,
        logQueryParameters: true,
        query: { plain: true, nest: true },
      })
      expect([(await browser().logIn()).status, (await withToken(token)).status]).toEqual([204, 200])
      await db.query('select 1')
      expect(lines).toEqual([expect.stringContaining('select 1')])
    })
  })
}
