const MAX_DEPTH = 8

export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/** A deep copy of plain data. Gives undefined for anything that a copy would not do justice to. */
export function copyOf<T>(value: T, depth = 0): T | undefined {
  if (typeof value !== 'object' || value === null) return value
  if (value instanceof Date) return new Date(value) as T
  const isList = Array.isArray(value)
  if (depth > MAX_DEPTH || !(isList || isPlain(value))) return undefined
  const names = Object.keys(value)
  const hasUnlistedKeys = !isList && Reflect.ownKeys(value).length !== names.length
  if (hasUnlistedKeys) return undefined

  const copy = (isList ? [] : {}) as Record<string, unknown>
  for (const name of names) {
    const part = (value as Record<string, unknown>)[name]
    const copied = copyOf(part, depth + 1)
    if (name === '__proto__' || (copied === undefined && part !== undefined)) return undefined
    copy[name] = copied
  }
  return copy as T
}
