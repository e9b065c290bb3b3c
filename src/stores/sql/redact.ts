// Drivers and ORMs put a statement's values in their errors, and so do servers. Ours are hashes of passwords and secrets.

/** A password hash in the usual `$scheme$` form, the hash of a disabled token, or most of a SHA-256. */
const HASH = /\$(2[abxy]?|argon2(id|i|d)|scrypt)\$[\w$=,+./-]+|disabled:[\w-]{20,}|[0-9a-f]{40,}/g
/** Values shorter than this are no hashes, and help to find a fault. */
const SHORTEST_HASH = 32
const DEPTH = 4

/** Takes hashes out of an error and its causes. The error itself is changed, so that it keeps its class and its code. */
export function withoutHashes(error: unknown, values: readonly unknown[]): unknown {
  const long = values.filter((value): value is string => typeof value === 'string' && value.length >= SHORTEST_HASH)
  const fromText = (text: string): string =>
    long.reduce((rest, value) => rest.replaceAll(value, '[hidden]'), text).replace(HASH, '[hidden]')

  function from(value: unknown, depth: number): unknown {
    if (typeof value === 'string') return fromText(value)
    // The list of values may be the caller's own.
    if (Array.isArray(value)) return depth < DEPTH ? value.map((item) => from(item, depth + 1)) : value
    const isData = value instanceof Error || (Boolean(value) && Object.getPrototypeOf(value) === Object.prototype)
    if (!isData || depth === DEPTH) return value
    for (const name of Object.getOwnPropertyNames(value)) {
      const before = Reflect.get(value as object, name)
      const after = from(before, depth + 1)
      // Some drivers make these properties read-only.
      if (after !== before) Reflect.defineProperty(value as object, name, { value: after })
    }
    return value
  }
  return from(error, 0)
}
