// Tables that the app or Laravel made. Their columns vary, so we ask the database.
import { lockedIn } from '../../data/last-used.ts'
import { copyOf } from '../../values/copy.ts'
import { MINUTE } from '../../values/duration.ts'
import { unionOf } from './clause.ts'
import { type Column, createColumn } from './columns/column.ts'
import type { Connection } from './connection.ts'
import type { Described } from './dialects/dialect.ts'
import { isBusy, type Row } from './drivers/driver.ts'
import { wasGivenUp } from './drivers/giving-up.ts'
import { UTC, type Zone } from './timezone.ts'

export type Columns = Map<string, Column>

/** The columns of each of these tables, in one statement. A table that does not exist has none. */
async function describeAll(db: Connection, tables: readonly string[]): Promise<Described[][]> {
  const { describe: question, readColumn } = db.dialect
  const { rows } = await db.run(...unionOf(tables.map((table, asked) => question(table, asked))))
  const inOrder = rows.toSorted((a, b) => Number(a.place) - Number(b.place))
  return tables.map((_, asked) => inOrder.filter((row) => Number(row.asked) === asked).map(readColumn))
}

/** `ids` names the columns that hold ids. */
export function columnsFrom(
  db: Connection,
  table: string,
  described: Described[],
  zone: Zone = UTC,
  ids: string[] = [],
): Columns {
  const quoted = db.dialect.quote(table)
  return new Map(described.map((each) => [each.name, createColumn(db, quoted, each, zone, ids.includes(each.name))]))
}

/** The columns of a table, by name. Empty if there is no such table. */
export async function describe(db: Connection, table: string, zone?: Zone, ids?: string[]): Promise<Columns> {
  const [described = []] = await describeAll(db, [table])
  return columnsFrom(db, table, described, zone, ids)
}

/** A part that needs to know some tables before it can read. */
export interface Learner {
  tables: readonly string[]
  knows(): boolean
  learn(described: Described[][]): void
}

/** Asks for all of them in one statement, so that a process that has just started makes two and no more. */
export async function learnTogether(db: Connection, learners: readonly (Learner | undefined)[]): Promise<void> {
  const asking = learners.filter((learner): learner is Learner => learner?.knows() === false)
  const described = await describeAll(
    db,
    asking.flatMap(({ tables }) => tables),
  )
  for (const { learn, tables } of asking) learn(described.splice(0, tables.length))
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
export type Shaped<Shape> = (<T>(work: (shape: Shape) => Promise<T>) => Promise<T>) &
  Learner & { anew(): Promise<Shape> }

/**
 * What `shapeOf` makes of a table is kept for a minute, while `keep` agrees. Work that fails runs again if the
 * table has changed since, so that a migration by another process fails no request.
 */
export function withShape<Shape extends { columns: Columns }>(
  db: Connection,
  table: string,
  shapeOf: (described: Described[]) => Shape,
  keep: (shape: Shape) => boolean = () => true,
): Shaped<Shape> {
  let known: Shape | undefined
  let until = 0

  const knows = (): boolean => Date.now() < until

  function adopt([described = []]: Described[][]): Shape {
    known = shapeOf(described)
    until = keep(known) ? Date.now() + MINUTE : 0
    return known
  }

  async function reload(): Promise<Shape> {
    until = 0
    return adopt(await describeAll(db, [table]))
  }

  function learn(described: Described[][]): void {
    try {
      adopt(described)
    } catch {
      // The work that needs this table asks again, and fails by itself.
    }
  }

  async function run<T>(work: (shape: Shape) => Promise<T>): Promise<T> {
    const shape = known !== undefined && knows() ? known : await reload()
    try {
      return await work(shape)
    } catch (error) {
      if (wasGivenUp(error) || isBusy(error) || lockedIn(error)) throw error
      const fresh = await reload().catch(() => shape)
      if (signature(fresh.columns) === signature(shape.columns)) throw error
      return work(fresh)
    }
  }

  return Object.assign(run, { tables: [table], knows, learn, anew: reload })
}
