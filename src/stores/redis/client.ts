import { badOption } from '../../values/option.ts'
import { surviveDisconnects } from '../disconnects.ts'
import { genuine, hasMethods } from '../genuine.ts'

/** A client or cluster from `ioredis` or `redis`. It stays the app's: we never connect or close it. */
export interface RedisClient {
  /** Runs a Lua script. Every command that we send goes through it. */
  eval(script: string, ...rest: never[]): Promise<unknown>
  /** Only `@upstash/redis` has this, and it is not supported. */
  autoPipeline?: never
  /** Only Bun's Redis client has this, and it is not supported. */
  bufferedAmount?: never
}

/** Runs a Lua script on one key. One key a script is what makes every call valid on Redis Cluster. */
export type RunScript = (script: string, key: string, ...args: (string | number)[]) => Promise<unknown>

export type Evaluate = (script: string, keys: string[], args: (string | number)[]) => Promise<unknown>

export const DELETE = `return redis.call('DEL', KEYS[1])`

function problemWith(client: unknown): string | undefined {
  if (hasMethods(client, 'eval', 'addTelemetry')) {
    return 'comes from @upstash/redis, which is not supported. Use ioredis with the rediss:// address of the database.'
  }
  if (hasMethods(client, 'send') && 'bufferedAmount' in Object(client)) {
    return "is Bun's own, which is not supported. Use ioredis or redis, which both run on Bun."
  }
  if (Object(client).options?.legacyMode) return 'is in legacy mode. Pass client.v4.'
  if (hasMethods(Object(client).constructor, 'pushArguments', 'getTransformReply')) {
    return 'is in legacy mode. Pass the client that you called legacy() on.'
  }
  return hasMethods(client, 'eval') ? undefined : 'must come from ioredis or redis'
}

/** A client's error may quote the command, in its message or in a property. Keys and values hold ids and hashes. */
function withoutSecrets(error: unknown, keys: string[]): Error {
  const { message = String(error), code } = Object(error)
  const unquoted = keys.reduce((text, key) => text.replaceAll(key, '[key]'), String(message))
  const safe = unquoted.replace(/, with args beginning with.*/s, '').replace(/[0-9a-f]{32,}/gi, '[hash]')
  return Object.assign(new Error(safe), code === undefined ? {} : { code })
}

/** Sends a script in the way that this client wants it. */
export function evaluator(client: object): Evaluate {
  const loose = client as { eval(...args: unknown[]): Promise<unknown> }
  const isIoredis = 'defineCommand' in client
  return async (script, keys, args) => {
    try {
      if (isIoredis) return await loose.eval(script, keys.length, ...keys, ...args)
      return await loose.eval(script, { keys, arguments: args.map(String) })
    } catch (error) {
      throw withoutSecrets(error, keys)
    }
  }
}

export function scriptRunner(client: RedisClient): RunScript {
  const problem = problemWith(client)
  if (problem) throw badOption('the Redis client', problem)
  surviveDisconnects(client)
  const evaluate = evaluator(client)
  return (script, key, ...args) => evaluate(script, [key], args)
}

/** Gives a quick test of whether the client reaches the same data, whichever request uses it. */
export function isFixedClient(client: RedisClient): () => boolean {
  const mark = 'defineCommand' in client ? 'flushQueue' : 'EVALSHA_RO'
  return genuine(client, { mark, methods: ['eval', 'sendCommand'] })
}
