import { badOption } from '../../values/option.ts'
import { surviveDisconnects } from '../disconnects.ts'

/** A client or cluster from `ioredis` or `redis`. It stays the app's: we never connect or close it. */
export interface RedisClient {
  eval(script: string, ...rest: never[]): Promise<unknown>
}

/** Runs a Lua script on one key. One key a script is what makes every call valid on Redis Cluster. */
export type RunScript = (script: string, key: string, ...args: (string | number)[]) => Promise<unknown>

export function scriptRunner(client: RedisClient): RunScript {
  if (typeof client?.eval !== 'function') throw badOption('the Redis client', 'must come from ioredis or redis')
  surviveDisconnects(client)
  const loose = client as { eval(...args: unknown[]): Promise<unknown> }
  if ('defineCommand' in client) return (script, key, ...args) => loose.eval(script, 1, key, ...args)
  return (script, key, ...args) => loose.eval(script, { keys: [key], arguments: args.map(String) })
}
