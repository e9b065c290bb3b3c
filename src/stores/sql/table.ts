// Tables that the app or Laravel made. Their columns vary, so we ask the database and convert by type.
import { MINUTE } from '../../values/duration.ts'
import type { Connection } from './connection.ts'
import type { Clause } from './dialects.ts'
import { exactInteger, type Row } from './drivers.ts'
import { UTC, type Zone } from './timezone.ts'

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i

export interface Column {
  name: string
  type: string
  quoted: string
  /** Its entry in a select list. */
  selected: string
  /** Whether an id fits. One that does not would fail a whole batch, or be coerced into another id. */
  holds(id: string): boolean
  among(values: readonly string[]): Clause
  /** A selected date as milliseconds, or NaN if it is unreadable. */
  readTime(value: unknown): number
  /** A selected value as the app gets it. */
  read(value: unknown): unknown
  write(value: unknown): unknown
}

export type Columns = Map<string, Column>

/** The columns of a table, by name. Empty if there is no such table. `ids` names the columns that hold ids. */
export async function describe(db: Connection, table: string, zone: Zone = UTC, ids: string[] = []): Promise<Columns> {
  const { rows } = await db.run(...db.dialect.describe(table))
  const columns = rows.map((row) =>
    column(db, String(row.name), String(row.type), zone, ids.includes(String(row.name))),
  )
  return new Map(columns.map((each) => [each.name, each]))
}

function column({ dialect }: Connection, name: string, type: string, table: Zone, isId: boolean): Column {
  const quoted = dialect.quote(name)
  const isInteger = /^(big|small|medium)?int(eger)?(\(\d+\))?( unsigned)?$/.test(type)
  const isTime = /^(timestamp|datetime)[^[]*$/.test(type)
  const asText = isId || (isInteger && type.startsWith('bigint'))
  const zone = type.endsWith('with time zone') ? UTC : table
  const bits = dialect.name !== 'postgres' || type === 'bigint' ? 63n : type === 'integer' ? 31n : 15n
  const length = Number(/char[a-z ]*\((\d+)\)/.exec(type)?.[1] ?? 255)
  const readTime = (value: unknown): number => zone.toInstant(dialect.readTime(value))

  return {
    name,
    type,
    quoted,
    selected: `${asText ? dialect.asText(quoted) : isTime ? dialect.asTime(quoted) : quoted} as ${quoted}`,
    holds(id) {
      if (isInteger) return /^(0|[1-9]\d{0,18})$/.test(id) && (id.length < 5 || BigInt(id) < 1n << bits)
      return type === 'uuid' ? UUID.test(id) : id.length <= length && !id.includes('\0')
    },
    among: (values) => dialect.among(quoted, values, isInteger),
    readTime,
    read(value) {
      if (value === null) return null
      if (typeof value === 'bigint' || (asText && isInteger)) return exactInteger(value as string | bigint)
      const time = isTime ? readTime(value) : Number.NaN
      return Number.isNaN(time) ? value : new Date(time)
    },
    write(value) {
      if (typeof value === 'boolean' && dialect.name === 'sqlite') return Number(value)
      if (!(value instanceof Date)) return typeof value === 'object' && value !== null ? JSON.stringify(value) : value
      return new Date(zone.toWall(value.getTime())).toISOString().slice(0, 19).replace('T', ' ') + dialect.utcSuffix
    },
  }
}

export function readRow(row: Row, columns: readonly Column[]): Row {
  const read: Row = {}
  for (const each of columns) read[each.name] = each.read(row[each.name])
  return read
}

export function required(columns: Columns, table: string, name: string): Column {
  const found = columns.get(name)
  if (found) return found
  throw new Error(columns.size > 0 ? `the table ${table} has no column ${name}` : `the table ${table} does not exist`)
}

/**
 * Runs work with what `load` found out about a table. That is kept for a minute while `keep` agrees, and dropped
 * after any error, so that a migration by another process is noticed without a restart.
 */
export function withShape<Shape>(
  load: () => Promise<Shape>,
  keep: (shape: Shape) => boolean = () => true,
): <T>(work: (shape: Shape) => Promise<T>) => Promise<T> {
  let known: Shape | undefined
  let until = 0
  return async (work) => {
    try {
      if (known === undefined || Date.now() > until) {
        known = await load()
        until = keep(known) ? Date.now() + MINUTE : 0
      }
      return await work(known)
    } catch (error) {
      until = 0
      throw error
    }
  }
}
