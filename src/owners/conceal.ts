// Keeps password hashes and the like out of answers and logs, and one request's user out of another's hands.

export type Fields = Record<string, unknown>

export const ALWAYS_HIDDEN = ['remember_token', 'rememberToken', 'two_factor_secret', 'two_factor_recovery_codes']

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/**
 * The owner with hidden fields that can be read, but do not show in JSON, logs or a spread. Plain data is copied. An
 * instance of a class cannot be, and is changed in place.
 */
export function conceal<T extends object>(owner: T, hidden: ReadonlySet<string>): T {
  if (!isPlain(owner)) {
    for (const name of hidden)
      if (Object.hasOwn(owner, name)) Reflect.defineProperty(owner, name, { enumerable: false })
    return owner
  }
  const copy: Fields = {}
  const names = Object.getOwnPropertyNames(owner)
  const shown = Object.keys(owner)
  for (const name of shown) if (!hidden.has(name)) copy[name] = (owner as Fields)[name]
  for (const name of names) {
    if (!hidden.has(name) && (names.length === shown.length || shown.includes(name))) continue
    Object.defineProperty(copy, name, { value: (owner as Fields)[name], writable: true, configurable: true })
  }
  return copy as T
}

/** The owner as JSON data with no hidden field at any depth, whatever its class or its `toJSON` does. */
export function publicJson(owner: object, hidden: ReadonlySet<string>): string {
  return JSON.stringify(owner, (name, value) => {
    if (hidden.has(name)) return undefined
    if (typeof value !== 'bigint') return value
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
  })
}

/** A deep copy of plain data. Gives undefined for anything that a copy would not do justice to. */
export function copyOf<T>(value: T, depth = 0): T | undefined {
  if (typeof value !== 'object' || value === null) return value
  if (value instanceof Date) return new Date(value) as T
  if (depth > 8 || !(isPlain(value) || Array.isArray(value))) return undefined
  const copy = (Array.isArray(value) ? [] : {}) as Fields
  const names = Object.keys(value)
  if (!Array.isArray(value) && Reflect.ownKeys(value).length !== names.length) return undefined
  for (const name of names) {
    const part = (value as Fields)[name]
    const copied = copyOf(part, depth + 1)
    if (name === '__proto__' || (copied === undefined && part !== undefined)) return undefined
    copy[name] = copied
  }
  return copy as T
}
