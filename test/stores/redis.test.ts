import { Cluster, Redis } from 'ioredis'
import { createClient, createCluster } from 'redis'
import { memoryStore } from 'sanctum-ts'
import { redisStore } from 'sanctum-ts/redis'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { openDatabase } from '../support/databases.ts'
import { lacks } from '../support/programs.ts'
import { startRedis, startRedisCluster } from '../support/servers.ts'
import { everyStoreTests } from './suites/every-store.ts'
import { emptySqlStore, openApp, times } from './suites/setup.ts'

const MINUTE = 60_000

describe.skipIf(lacks('redis-server'))('Redis', () => {
  let sqlite
  let server
  let cluster
  let admin
  let prefixes = 0
  beforeAll(async () => {
    ;[sqlite, server, cluster] = await Promise.all([openDatabase('sqlite'), startRedis(), startRedisCluster()])
    admin = new Redis(server.url)
  })
  afterAll(() => admin.quit().then(() => Promise.all([sqlite.close(), server.stop(), cluster.stop()])))

  const connected = (client) => client.connect().then(() => client)

  describe.each([
    ['ioredis', () => new Redis(server.url, { keyPrefix: 'app:' })],
    ['redis', () => connected(createClient({ url: server.url }))],
    ['redis with RESP2', () => connected(createClient({ url: server.url, RESP: 2 }))],
    ['ioredis on a cluster', () => new Cluster(cluster.nodes.map(({ url }) => url))],
    ['redis on a cluster', () => connected(createCluster({ rootNodes: cluster.nodes.map(({ url }) => ({ url })) }))],
  ])('%s', (_, open) => {
    let client
    beforeAll(async () => {
      client = await open()
    })
    afterAll(() => client.close?.() ?? client.quit())
    everyStoreTests(async () => redisStore(client, { tokens: await emptySqlStore(sqlite), prefix: `${++prefixes}:` }), {
      sequences: 8,
    })
  })

  test('keys spread over all nodes of a cluster', async () => {
    const client = new Cluster([cluster.nodes[0].url])
    const { throttles } = redisStore(client, { tokens: memoryStore(), prefix: 'spread:' })
    await times(30, (key) => throttles.hit(String(key), MINUTE, 0))
    const counts = await Promise.all(client.nodes('master').map(async (node) => (await node.keys('spread:*')).length))
    await client.quit()
    expect(counts.filter(Boolean)).toHaveLength(3)
  })

  test('every key expires by itself, and a use extends a session no further than its lifetime', async () => {
    await admin.flushall()
    const store = redisStore(admin, { tokens: memoryStore() })
    const { sanctum, clock, browser } = openApp({ store, session: { idle: '120m', lifetime: '180m' } })
    async function minutesLeft() {
      const keys = await admin.keys('*')
      const entries = keys.map(async (key) => [key.slice(0, -65), Math.ceil((await admin.pttl(key)) / MINUTE)])
      return Object.fromEntries(await Promise.all(entries))
    }
    const client = browser()
    await client.logIn()
    await sanctum.attempt('bob@example.test', 'wrong')
    expect(await minutesLeft()).toEqual({ 'sanctum:session': 122, 'sanctum:owner': 180, 'sanctum:throttle': 1 })
    clock.advance('100m')
    await client.get('/api/user')
    await sanctum.close()
    expect(await minutesLeft()).toMatchObject({ 'sanctum:session': 80 })
  })

  test("sessions past their lifetime leave their owner's index at a later login", async () => {
    await admin.flushall()
    const { sanctum, alice, clock, browser } = openApp({ store: redisStore(admin, { tokens: memoryStore() }) })
    await times(3, () => browser().logIn())
    // As Redis does when their time is up.
    await admin.del(await admin.keys('sanctum:session:*'))
    clock.advance('8d')
    await browser().logIn()
    expect(await admin.zcard((await admin.keys('sanctum:owner:*'))[0])).toBe(1)
    expect(await sanctum.sessions(alice).list()).toHaveLength(1)
  })

  test('bad arguments are named', () => {
    expect(() => redisStore({}, { tokens: memoryStore() })).toThrow('must come from ioredis or redis')
    expect(() => redisStore(admin, {})).toThrow('"tokens"')
  })
})
