// An app's `typeCast` is written for `query`, where every value arrives as text. We use `execute`, where numbers arrive
// as bytes. So it gets to see only the app's own columns, and those as `query` would show them.

interface Field {
  type: string
  /** Empty for an expression. */
  table: string
}

type TypeCast = (field: Field, next: () => unknown) => unknown

interface Configured {
  config?: { typeCast?: TypeCast | boolean; connectionConfig?: Configured['config'] }
  /** The callback pool inside a promise pool. */
  pool?: Configured
}

const NUMBERS = ['TINY', 'SHORT', 'INT24', 'LONG', 'LONGLONG', 'FLOAT', 'DOUBLE', 'YEAR']

function asText(field: Field, next: () => unknown): Field {
  const read = <T>(convert: (text: string) => T) => {
    return (): T | null => {
      const value = next()
      return value === null ? null : convert(String(value))
    }
  }
  return Object.assign(Object.create(field), { string: read(String), buffer: read((text) => Buffer.from(text)) })
}

/** The `typeCast` for our statements on this pool or connection. */
export function typeCastFor(handle: object): TypeCast | true {
  const { config = (handle as Configured).pool?.config } = handle as Configured
  const apps = (config?.connectionConfig ?? config)?.typeCast
  if (typeof apps !== 'function') return true
  return (field, next) => {
    if (!field.table || field.table.startsWith('sanctum_')) return next()
    return apps(NUMBERS.includes(field.type) ? asText(field, next) : field, next)
  }
}
