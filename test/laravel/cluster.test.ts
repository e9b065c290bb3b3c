// Ending a user's Laravel sessions in Redis, through clients that make finding every key hard.
import { Cluster, Redis } from 'ioredis'
import { createCluster } from 'redis'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { lacks } from '../support/programs.ts'
import { startRedis, startRedisCluster } from '../support/servers.ts'
import { createService, RECORDED } from './node-side.ts'
import { serialize } from './php-side.ts'

const KEYS = [...'abcdefgh'].map((letter) => `shop-cache-${letter.repeat(40)}`)

async function revokeThrough(admin, redis, prefix) {
  for (const key of KEYS) await admin.set(key, serialize(Buffer.from(RECORDED.payload)), 'EX', 7200)
  await admin.zadd(`shop-cache-${'z'.repeat(40)}`, 1, "Laravel's cache")
  const { sanctum, alice } = createService({ option: { redis, prefix } }, { login: true })
  expect((await sanctum.revokeAll(alice)).sessions).toBe(KEYS.length)
  expect(await Promise.all(KEYS.map((key) => admin.exists(key)))).not.toContain(1)
}

function closing(client) {
  onTestFinished(() => (client.close ? client.close() : client.disconnect()))
  return client
}

describe.skipIf(lacks('redis-server'))('revokeAll in Redis', () => {
  let cluster
  let node
  beforeAll(async () => {
    cluster = await startRedisCluster()
    node = { host: '127.0.0.1', port: cluster.nodes[0].port }
  })
  afterAll(() => cluster?.stop())

  test.each([
    ['is new', () => new Cluster([node]), 'shop-cache-'],
    ['is lazy', () => new Cluster([node], { lazyConnect: true }), 'shop-cache-'],
    ['is from ioredis and has a keyPrefix', () => new Cluster([node], { keyPrefix: 'shop-' }), 'cache-'],
    [
      'is from redis and has a keyPrefix',
      () => createCluster({ rootNodes: [{ socket: node }], keyPrefix: 'shop-' }).connect(),
      'cache-',
    ],
  ])('reaches every node through a cluster client that %s', async (_, open, prefix) => {
    const admin = closing(new Cluster([node]))
    await admin.ping()
    await revokeThrough(admin, closing(await open()), prefix)
  })

  test('needs no dangerous command, and no key outside the prefix', async () => {
    const server = await startRedis()
    onTestFinished(server.stop)
    const admin = closing(new Redis(server.url))
    await admin.call('acl', 'setuser', 'node', 'on', 'nopass', '+@all', '-@dangerous', '~shop-*')
    const redis = closing(new Redis(server.url, { username: 'node', password: 'none', enableReadyCheck: false }))
    await revokeThrough(admin, redis, 'shop-cache-')
  })
})
