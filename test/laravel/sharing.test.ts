// Requests share the bridge's reads and writes only where they are known to mean the same sessions.
import { AsyncLocalStorage } from 'node:async_hooks'
import Libsql from 'libsql'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createService, ID, RECORDED, START, sqlPlace } from './node-side.ts'
import { LOGIN, sealCookie, serialize } from './php-side.ts'

const IDS = Array.from({ length: 20 }, (_, at) => String(at).padStart(40, 'a'))
const tenant = new AsyncLocalStorage()

async function openTable() {
  const place = await sqlPlace('sqlite')
  onTestFinished(place.close)
  return place
}

/** Counts the statements that any SQLite handle runs from now on, with no handle wrapped. */
function watchStatements() {
  const statement = Object.getPrototypeOf(new Libsql(':memory:').prepare('select 1'))
  const [reads, writes] = ['all', 'run'].map((method) => vi.spyOn(statement, method))
  onTestFinished(() => void vi.restoreAllMocks())
  return () => ({ reads: reads.mock.calls.length, writes: writes.mock.calls.length })
}

/** What apps with tenants write. */
const switching = (places) => ({
  option: { database: { prepare: (sql) => places[tenant.getStore() ?? 0].database.db.prepare(sql), exec() {} } },
})

describe('requests that arrive together', () => {
  test.each([
    ["share one read on the driver's own handle", (place) => place, {}, 1],
    ['share one read through a wrapper, with scope', (place) => switching([place]), { scope: () => 'app' }, 1],
    ['share nothing through a wrapper, without scope', (place) => switching([place]), {}, IDS.length],
    ['share nothing on a serverless host', (place) => place, { serverless: true }, IDS.length],
  ])('%s', async (_, wrap, options, reads) => {
    const place = await openTable()
    for (const [at, id] of IDS.entries()) {
      if (at % 2 === 0) await place.put(id, RECORDED.payload)
    }
    const service = createService(wrap(place), {}, options)
    const counted = watchStatements()
    const answers = await Promise.all(IDS.map((id) => service.user(sealCookie(id))))
    expect(answers.map(({ status }) => status)).toEqual(IDS.map((_, at) => (at % 2 === 0 ? 200 : 401)))
    expect(counted()).toEqual({ reads, writes: 0 })
  })

  test('write the activity of one session once', async () => {
    const place = await openTable()
    await place.put(ID, RECORDED.payload, START - 300_000)
    const service = createService(place)
    const counted = watchStatements()
    const answers = await Promise.all(Array.from({ length: 50 }, () => service.user()))
    await service.settled()
    expect(answers.map(({ status }) => status)).toEqual(Array(50).fill(200))
    expect(counted()).toEqual({ reads: 1, writes: 1 })
  })
})

test.each([
  ['without scope', {}],
  ['with scope', { scope: () => String(tenant.getStore()) }],
])("a session counts in its own tenant's database alone, %s", async (_, options) => {
  const places = [await openTable(), await openTable(), await openTable()]
  await places[0].put(ID, serialize({ [LOGIN]: 1 }), START - 300_000)
  await places[1].put(ID, serialize({ [LOGIN]: 2 }), START - 300_000)
  const service = createService(switching(places), {}, options)
  const answers = await Promise.all([0, 1, 2].map((at) => tenant.run(at, () => service.user())))
  await service.settled()
  expect(answers.map(({ json }) => json.name)).toEqual(['Alice', 'Bob', undefined])
  expect([(await places[0].get(ID)).time, (await places[1].get(ID)).time]).toEqual([START, START])
  expect(service.errors).toEqual([])
})
