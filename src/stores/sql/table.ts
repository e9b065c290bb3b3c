// Tables that the app or Laravel made. Their columns vary, so we ask the database and convert by type.
import { MINUTE } from '../../values/duration.ts'
import type { Connection } from './connection.ts'
import type { Clause } from './dialects/index.ts'
import { exactInteger, type Row } from './drivers/index.ts'
import { UTC, type Zone } from './timezone.ts'

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i

const INTEGER = /^(tiny|small|medium|big|)int(?:eger)?(?:\(\d+\))?( unsigned)?$/
const BITS: Record<string, number> = { tiny: 7, small: 15, medium: 23, '': 31, big: 63 }

export interface Column {
  name: string
  type: string
  /** MySQL only. */
  collation: string | null
  quoted: string
  /** Its entry in a select list. */
  selected: string
  /** Whether an id fits. One that does not would fail a whole batch, or be coerced into another id. */
  holds(id: string): boolean
  among(values: readonly string[]): Clause
  /** It holds just this id, which may be any text. */
  is(id: string): Clause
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
  const columns = rows.map((row) => column(db, row, zone, ids.includes(String(row.name))))
  return new Map(columns.map((each) => [each.name, each]))
}

function column({ dialect }: Connection, described: Row, table: Zone, isId: boolean): Column {
  const [name, type] = [String(described.name), String(described.type)]
  const quoted = dialect.quote(name)
  const [isInteger, size = '', unsigned] = INTEGER.exec(type) ?? []
  const bits = dialect.name === 'sqlite' ? 63 : Number(BITS[size]) + (unsigned ? 1 : 0)
  const isTime = /^(timestamp|datetime)[^[]*$/.test(type)
  const asText = isId || (isInteger && bits > 53)
  const zone = type.endsWith('with time zone') ? UTC : table
  const length = Number(/char[a-z ]*\((\d+)\)/.exec(type)?.[1] ?? 255)
  const readTime = (value: unknown): number => zone.toInstant(dialect.readTime(value))
  const among = (values: readonly string[]): Clause => dialect.among(quoted, values, Boolean(isInteger))

  /** A bit is worth a little over 0.3 digits, so most ids need no arithmetic. */
  function holds(id: string): boolean {
    if (isInteger) return /^(0|[1-9]\d{0,19})$/.test(id) && (id.length <= bits * 0.3 || BigInt(id) < 1n << BigInt(bits))
    return type === 'uuid' ? UUID.test(id) : id.length <= length && !id.includes('\0')
  }

  return {
    name,
    type,
    collation: described.collated ? String(described.collated) : null,
    quoted,
    selected: `${asText ? dialect.asText(quoted) : isTime ? dialect.asTime(quoted) : quoted} as ${quoted}`,
    holds,
    among,
    is(id) {
      // SQLite keeps any value in any column, so Laravel may have put a UUID among integers.
      if (dialect.name === 'sqlite') return dialect.exactly(quoted, id)
      if (!holds(id)) return ['1 = 0', []]
      return described.collated ? dialect.exactly(quoted, id) : among([id])
    },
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

const signature = (columns: Columns): string => [...columns.values()].map(({ name, type }) => `${name} ${type}`).join()

/**
 * Runs work with what `load` found out about a table, which is kept for a minute while `keep` agrees. Work that fails
 * runs again if the table has changed since, so that a migration by another process fails no request.
 */
export function withShape<Shape extends { columns: Columns }>(
  load: () => Promise<Shape>,
  keep: (shape: Shape) => boolean = () => true,
): <T>(work: (shape: Shape) => Promise<T>) => Promise<T> {
  let known: Shape | undefined
  let until = 0

  async function reload(): Promise<Shape> {
    until = 0
    known = await load()
    until = keep(known) ? Date.now() + MINUTE : 0
    return known
  }

  return async (work) => {
    const shape = known !== undefined && Date.now() < until ? known : await reload()
    try {
      return await work(shape)
    } catch (error) {
      const fresh = await reload().catch(() => shape)
      if (signature(fresh.columns) === signature(shape.columns)) throw error
      return work(fresh)
    }
  }
}
