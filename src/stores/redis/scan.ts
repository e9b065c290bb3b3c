// Finds keys by their start. Nothing indexes the sessions of all owners, since each login would have to write it.
import { hasMethods } from '../genuine.ts'
import { type Evaluate, evaluator, type RedisClient } from './client.ts'

// The key comes back with the client's own `keyPrefix` before it.
const FULL_KEY = 'return KEYS[1]'
const SCAN = `return redis.call('SCAN', ARGV[1], 'MATCH', ARGV[2], 'COUNT', 500)`

interface Clusters {
  /** ioredis. */
  nodes(role: 'master'): object[]
  /** redis. */
  masters: unknown[]
  nodeClient(node: unknown): Promise<object> | object
}

/** SCAN sees one server, so a cluster is asked master by master. */
async function serversOf(client: object, start: string): Promise<Evaluate[]> {
  const cluster = client as Clusters
  if (hasMethods(client, 'nodes')) return cluster.nodes('master').map(evaluator)
  if (hasMethods(client, 'nodeClient')) {
    return (await Promise.all(cluster.masters.map((node) => cluster.nodeClient(node)))).map(evaluator)
  }
  const only = evaluator(client)
  // A cluster refuses keys of two slots in one call. INFO would tell too, but a usual ACL forbids it.
  await only(FULL_KEY, [`${start}a`, `${start}b`], []).catch((error: Error) => {
    if (!error.message.includes('CROSSSLOT')) throw error
    throw new Error("the Redis client does not list the nodes of its cluster. Pass ioredis's or redis's own cluster.")
  })
  // A hash tag puts all the keys on one server of a cluster, and the key leads the call there.
  return [(script, _, args) => only(script, [start], args)]
}

/** Yields, a batch at a time, what follows `start` in each key that has it. A key may come twice. */
export async function* keysAfter(client: RedisClient, start: string): AsyncGenerator<string[]> {
  const full = String(await evaluator(client)(FULL_KEY, [start], []))
  const pattern = `${full.replace(/[*?[\]\\]/g, '\\$&')}*`
  for (const evaluate of await serversOf(client, start)) {
    let cursor = '0'
    do {
      const [next, keys] = (await evaluate(SCAN, [], [cursor, pattern])) as [unknown, unknown[]]
      yield keys.map((key) => String(key).slice(full.length))
      cursor = String(next)
    } while (cursor !== '0')
  }
}
