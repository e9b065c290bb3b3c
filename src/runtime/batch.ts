import type { Runtime } from './runtime.ts'

const MAX_KEYS = 512

/**
 * Gathers the look-ups of one turn of the event loop into one call of `load`. A batch closes before it is sent, so no
 * look-up is answered by a read that began before it: that is what keeps revocation immediate.
 *
 * All callers of a batch get the same map.
 */
export function batched<T>(
  runtime: Runtime,
  load: (keys: string[]) => Promise<readonly T[]>,
  keyOf: (found: T) => string,
  schedule: (close: () => void) => unknown = setImmediate,
): (key: string) => Promise<Map<string, T>> {
  async function send(keys: string[]): Promise<Map<string, T>> {
    const found = new Map<string, T>()
    for (const each of await load(keys)) found.set(keyOf(each), each)
    return found
  }
  if (runtime.serverless) return (key) => send([key])

  let open: { keys: Set<string>; result: Promise<Map<string, T>> } | undefined

  function begin(): NonNullable<typeof open> {
    const keys = new Set<string>()
    const result = new Promise<Map<string, T>>((resolve) => {
      const close = (): void => {
        if (open?.keys === keys) open = undefined
        resolve(send([...keys]))
      }
      runtime.detached(() => schedule(close))
    })
    return { keys, result }
  }

  return (key) => {
    if (open === undefined || open.keys.size >= MAX_KEYS) open = begin()
    open.keys.add(key)
    return open.result
  }
}
