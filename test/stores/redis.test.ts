import { inspect } from 'node:util'
import { Cluster, Redis } from 'ioredis'
import { createClient, createCluster } from 'redis'
import { memoryStore } from 'sanctum-ts'
import { redisStore } from 'sanctum-ts/redis'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { shortcutOf } from '../../src/data/shortcuts.ts'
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

  test('a client is fixed, and a Proxy, a wrapper or one with its own eval is not', () => {
    const isFixed = (client) =>
      Boolean(shortcutOf(redisStore(client, { tokens: memoryStore() }).sessions.findByIds).fixed())
    const lazy = { lazyConnect: true }
    for (const client of [new Redis(lazy), new Cluster([], lazy), createClient(), createCluster({ rootNodes: [] })]) {
      const own = client.eval.bind(client)
      expect([client, new Proxy(client, {}), { eval: own }].map(isFixed)).toEqual([true, false, false])
      expect(isFixed(Object.assign(client, { eval: own }))).toBe(false)
    }
  })

  test('tokens come from the store that the other one picks for each request', () => {
    const stores = [memoryStore(), memoryStore()]
    const store = redisStore(admin, { tokens: new Proxy({}, { get: (_, name) => stores[0][name] }) })
    stores.reverse()
    expect(store.tokens).toBe(stores[0].tokens)
  })

  test("clearing sessions spares another prefix's, whatever characters the prefixes have", async () => {
    const apps = ['a*:', 'ab:', 'a*:session:x:'].map((prefix) =>
      openApp({ store: redisStore(admin, { tokens: memoryStore(), prefix }) }),
    )
    const browsers = apps.map(({ browser }) => browser())
    for (const each of browsers) await each.logIn()
    await apps[0].sanctum.revokeAllSessions()
    const answers = await Promise.all(browsers.map((each) => each.get('/api/user')))
    expect(answers.map(({ status }) => status)).toEqual([401, 200, 200])
  })

  test('clearing sessions through a wrapper of a cluster fails, since it would reach one node', async () => {
    const client = await connected(createCluster({ rootNodes: [{ url: cluster.nodes[0].url }] }))
    onTestFinished(() => client.close())
    const { sessions } = redisStore({ eval: (...args) => client.eval(...args) }, { tokens: memoryStore() })
    await expect(sessions.clear()).rejects.toThrow('does not list the nodes')
  })

  test("an error of the server's quotes no session id, and keeps its cause", async () => {
    await admin.call('acl', 'setuser', 'narrow', 'on', 'nopass', '+@all', '~other:*')
    const client = new Redis(server.url, { username: 'narrow', password: 'none' })
    onTestFinished(() => client.quit())
    const id = 'c0ffee'.padEnd(64, '1')
    const error = await redisStore(client, { tokens: memoryStore() })
      .sessions.findByIds([id])
      .catch((thrown) => thrown)
    expect(error.message).toContain('NOPERM')
    expect(inspect(error, { depth: null })).not.toContain('c0ffee')
  })

  test('bad arguments are named', () => {
    expect(() => redisStore({}, { tokens: memoryStore() })).toThrow('must come from ioredis or redis')
    expect(() => redisStore(admin, {})).toThrow('"tokens"')
  })
})
