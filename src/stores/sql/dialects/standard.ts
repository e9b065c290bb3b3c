// What two or three dialects spell alike.
import { type Clause, sql } from '../clause.ts'
import { indexName, type Table } from '../schema/definition.ts'
import {
  type Dialect,
  type EarlierTests,
  type Hits,
  isNumeric,
  type Kind,
  type Operand,
  type Runner,
} from './dialect.ts'

export const quoteWith =
  (mark: string) =>
  (identifier: string): string =>
    identifier
      .split('.')
      .map((part) => mark + part.replaceAll(mark, mark + mark) + mark)
      .join('.')

export const INTEGER = /^(tiny|small|medium|big|)int(?:eger)?(?:\(\d+\))?( unsigned)?$/
const BITS: Record<string, number> = { tiny: 7, small: 15, medium: 23, '': 31, big: 63 }

export function bitsOf(type: string): number | undefined {
  const [isInteger, size = '', unsigned] = INTEGER.exec(type) ?? []
  return isInteger ? Number(BITS[size]) + (unsigned ? 1 : 0) : undefined
}

/** The first kind whose pattern matches the type. */
export function kindOf(type: string, patterns: readonly (readonly [Kind, RegExp])[]): Kind {
  return patterns.find(([, pattern]) => pattern.test(type))?.[0] ?? 'other'
}

export const literals = (names: readonly string[]): string => names.map((name) => `'${name}'`).join(', ')

export const isBinary = (value: unknown): value is ArrayBuffer | ArrayBufferView =>
  ArrayBuffer.isView(value) || value instanceof ArrayBuffer

export function bytesOf(value: ArrayBuffer | ArrayBufferView): Buffer {
  return ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value)
}

/** A string that is JSON already is taken as it is. */
export function jsonText(value: unknown): string {
  if (typeof value !== 'string') return JSON.stringify(value)
  try {
    JSON.parse(value)
    return value
  } catch {
    return JSON.stringify(value)
  }
}

/** A value as every driver of MySQL and SQLite can bind it. */
export function bindable(value: unknown): unknown {
  if (typeof value === 'boolean') return Number(value)
  if (typeof value === 'bigint') return String(value)
  if (isBinary(value)) return bytesOf(value)
  return typeof value === 'object' && value !== null ? JSON.stringify(value) : value
}

/** For dialects in which a column's type says how its times are stored. */
export function isEarlier(column: Operand, { wallClock, asNumber }: EarlierTests): Clause {
  if (isNumeric(column)) return asNumber
  return sql`${column.kind === 'text' ? `replace(${column.sql}, 'T', ' ')` : column.sql} < ${wallClock}`
}

export const concat = (expressions: readonly string[]): string => `(${expressions.join(' || ')})`

export const returning = (selected: string): string => ` returning ${selected}`

export const orReplace = (columns: readonly string[]): string =>
  ` on conflict (id) do update set ${columns.map((name) => `${name} = excluded.${name}`).join(', ')}`

const COUNT_HITS = `insert into sanctum_throttles as t (id, hits, resets_at) values (?, ?, ?)
  on conflict (id) do update set
  hits = case when t.resets_at <= ? then excluded.hits else t.hits + excluded.hits end,
  resets_at = case when t.resets_at <= ? then excluded.resets_at else t.resets_at end returning hits, resets_at as ends`

export async function countHits(db: Runner, { key, count, now, resetsAt }: Hits): ReturnType<Dialect['countHits']> {
  const [row] = (await db.run(COUNT_HITS, [key, count, resetsAt, now, now])).rows
  return { hits: Number(row?.hits), resetsAt: Number(row?.ends) }
}

/** `create table`, with the columns and then these lines. */
export function createTable({ quote, types }: Dialect, table: Table, lines: readonly string[] = []): string {
  const columns = table.fields.map(({ name, type, role }) => {
    const ending = { key: ' not null primary key', required: ' not null', optional: '' }[role]
    // The app may have chosen the name of a key. A serial's type says that it is the key.
    return `${role === 'key' && name !== 'id' ? quote(name) : name} ${types[type]}${type === 'serial' ? '' : ending}`
  })
  return `create table if not exists ${quote(table.name)} (\n  ${[...columns, ...lines].join(',\n  ')}\n)`
}

export function createIndex({ quote }: Dialect, table: Table, on: readonly string[], kind: 'index' | 'unique'): string {
  const create = kind === 'unique' ? 'create unique index' : 'create index'
  return `${create} if not exists ${quote(indexName(table, on, kind))} on ${quote(table.name)} (${on.join(', ')})`
}

export function uniqueConstraints({ quote }: Dialect, table: Table): string[] {
  return table.unique.map((name) => `constraint ${quote(indexName(table, [name], 'unique'))} unique (${name})`)
}
