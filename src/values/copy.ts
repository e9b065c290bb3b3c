// Requests that share a read each get their own copy of it.

const MAX_DEPTH = 32

export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

const isBuiltIn = (value: object): boolean =>
  ArrayBuffer.isView(value) || [ArrayBuffer, Map, Set].some((type) => value.constructor === type)

/** A deep copy of lists, plain objects, dates and bytes. An instance of any other class is kept as it is. */
export function copyOf<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value
  if (value instanceof Date) return new Date(value) as T
  if (Array.isArray(value)) return value.map((item) => copyOf(item, depth + 1)) as T
  // `structuredClone` would turn it into a plain Uint8Array.
  if (Buffer.isBuffer(value)) return Buffer.from(value) as T
  if (!isPlain(value)) return isBuiltIn(value) ? structuredClone(value) : value
  const copy: Record<string, unknown> = { ...(value as object) }
  for (const name of Object.keys(copy)) copy[name] = copyOf(copy[name], depth + 1)
  return copy as T
}

/** Whether `copyOf` gives all of it, and shares none of it. */
export function isPlainData(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Date || ArrayBuffer.isView(value)) return true
  const isWhole =
    Array.isArray(value) || (isPlain(value) && Reflect.ownKeys(value).length === Object.keys(value).length)
  return isWhole && depth < 8 && Object.values(value).every((part) => isPlainData(part, depth + 1))
}
