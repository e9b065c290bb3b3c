// Tables that the app or Laravel made. Their columns vary, so we ask the database.
import { MINUTE } from '../../values/duration.ts'
import { type Column, createColumn } from './columns/column.ts'
import type { Connection } from './connection.ts'
import type { Row } from './drivers/driver.ts'
import { UTC, type Zone } from './timezone.ts'

export type Columns = Map<string, Column>

/** The columns of a table, by name. Empty if there is no such table. `ids` names the columns that hold ids. */
export async function describe(db: Connection, table: string, zone: Zone = UTC, ids: string[] = []): Promise<Columns> {
  const { describe: question, readColumn, quote } = db.dialect
  const described = (await db.run(...question(table))).rows.map(readColumn)
  const quoted = quote(table)
  return new Map(described.map((each) => [each.name, createColumn(db, quoted, each, zone, ids.includes(each.name))]))
}

export function required(columns: Columns, table: string, name: string): Column {
  const found = columns.get(name)
  if (found) return found
  throw new Error(columns.size > 0 ? `the table ${table} has no column ${name}` : `the table ${table} does not exist`)
}

/** Some columns in a select list, and the way back from a row of the result. */
export interface Selection {
  selected: string[]
  /** Gives a new object at each call, which shares nothing that can change with the last. */
  read(row: Row): Row
}

/** A copy of what a driver makes of JSON, arrays, bytes and dates. Instances of other classes are not copied. */
function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(copyOf)
  if (value instanceof Date) return new Date(value)
  if (Buffer.isBuffer(value)) return Buffer.from(value)
  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return value.slice(0)
  if (Object.getPrototypeOf(value) !== Object.prototype) return value
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copyOf(each)]))
}

/** The columns get names such as `o0` and `o1`, which no driver changes, and which no other table in a join has. */
export function selection(columns: readonly Column[], prefix: string): Selection {
  const fields = columns.map(({ name, read }, at) => ({ name, read, alias: `${prefix}${at}` }))
  // Copies of one object share a layout in the engine, which is faster than adding properties one by one.
  const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]))
  return {
    selected: columns.map((column, at) => `${column.selected} as ${prefix}${at}`),
    read(row) {
      const object = { ...blank }
      for (const { name, read, alias } of fields) {
        const value = row[alias]
        if (value !== null) object[name] = read(copyOf(value))
      }
      return object
    },
  }
}

const signature = (columns: Columns): string => [...columns.values()].map(({ name, type }) => `${name} ${type}`).join()

/** Runs work with what is known of a table. */
export type Shaped<Shape> = <T>(work: (shape: Shape) => Promise<T>) => Promise<T>

/**
 * What `load` found out about a table is kept for a minute, while `keep` agrees. Work that fails runs again if the
 * table has changed since, so that a migration by another process fails no request.
 */
export function withShape<Shape extends { columns: Columns }>(
  load: () => Promise<Shape>,
  keep: (shape: Shape) => boolean = () => true,
): Shaped<Shape> {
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
