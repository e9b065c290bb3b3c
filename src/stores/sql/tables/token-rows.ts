// The way from a row of the token table to a record, and back.

import type { TokenRecord } from '../../../contracts/store.ts'
import { SanctumError } from '../../../values/refusal.ts'
import type { Clause } from '../clause.ts'
import type { Column } from '../columns/column.ts'
import type { Dialect } from '../dialects/dialect.ts'
import type { Row } from '../drivers/driver.ts'
import { RUN_MIGRATE } from '../schema.ts'
import { selection } from '../table.ts'

const NO_EXTRA = Object.freeze({})
/** The last time that a Date can hold. */
const LAST_TIME = 8.64e15

const TEXT_FIELDS = ['id', 'ownerType', 'ownerId', 'name', 'hash'] as const
const TIME_FIELDS = ['lastUsedAt', 'expiresAt', 'createdAt', 'updatedAt'] as const

/** The column for each member of a record. */
export interface TokenColumns extends Record<(typeof TEXT_FIELDS)[number] | 'abilities', Column> {
  /** Sanctum 2 had no `expires_at`, and apps drop others. */
  times: Record<(typeof TIME_FIELDS)[number], Column | undefined>
  extra: Column[]
}

/** Columns with their new values. */
export type Assignments = [Column, Clause][]

function readAbilities(value: unknown): string[] | null {
  try {
    const list: unknown = typeof value === 'string' ? JSON.parse(value) : value
    // PHP writes a list with gaps in its keys as an object.
    return list && typeof list === 'object' ? Object.values(list).filter((item) => typeof item === 'string') : null
  } catch {
    return null
  }
}

/** What to select, and how to read it. The names in the result are short ones, which no driver changes. */
export function tokenReader(
  dialect: Dialect,
  columns: TokenColumns,
): { selected: string[]; toRecord(row: Row): TokenRecord } {
  const { abilities, extra } = columns
  const extraSelection = selection(extra, 'x')
  const timeFields = TIME_FIELDS.flatMap((field, at) => {
    const column = columns.times[field]
    return column ? [{ field, column, alias: `t${at}` }] : []
  })
  const selected = [
    ...TEXT_FIELDS.map((field, at) => `${dialect.asText(columns[field].sql)} as c${at}`),
    `${abilities.kind === 'array' ? abilities.sql : dialect.asText(abilities.sql)} as c5`,
    ...timeFields.map(({ column, alias }) => `${column.time.selected} as ${alias}`),
    ...extraSelection.selected,
  ]

  function toRecord(row: Row): TokenRecord {
    const record: { -readonly [Field in keyof TokenRecord]: TokenRecord[Field] } = {
      id: row.c0 as string,
      ownerType: row.c1 as string,
      ownerId: row.c2 as string,
      name: row.c3 as string,
      hash: row.c4 as string,
      abilities: readAbilities(row.c5),
      lastUsedAt: null,
      expiresAt: null,
      createdAt: null,
      updatedAt: null,
      extra: extra.length > 0 ? extraSelection.read(row) : NO_EXTRA,
    }
    for (const { field, column, alias } of timeFields) {
      if (row[alias] === null) continue
      const time = column.time.read(row[alias])
      const neverExpires = field === 'expiresAt' && time > LAST_TIME
      if (neverExpires) continue
      const isUnreadable = Number.isNaN(time) || time > LAST_TIME
      if (isUnreadable) record.unreadable ??= column.name
      // Long ago, so that even code which overlooks `unreadable` does not take a damaged expiry for "never".
      record[field] = isUnreadable || time === -Infinity ? 0 : time
    }
    return record
  }

  return { selected, toRecord }
}

/** Gives the assignments for the members of a token that are not undefined. `name` is the table's, for errors. */
export function tokenWriter(
  dialect: Dialect,
  columns: TokenColumns,
  name: string,
  numberUnit: number,
): (token: Partial<TokenRecord>) => Assignments {
  const { abilities, times, extra } = columns

  function writeTime(target: Column, time: number | null): Clause {
    if (time === null) return target.write(null)
    if (!target.time.isUsable) throw new Error(`${name}.${target.name} is ${target.type}, which cannot hold a time`)
    const [first, last] = dialect.timeRange?.(target) ?? [-Infinity, Infinity]
    if (target.time.toWall(time) > last) {
      const message = `The expiry must be before 19 January 2038, where the TIMESTAMP column ${target.name} ends.`
      throw new SanctumError('invalid_input', message, { errors: { expires_at: [message] } })
    }
    return target.time.write(Math.max(time, first), numberUnit)
  }

  function writeAbilities(list: readonly string[] | null): Clause {
    return abilities.write(list && abilities.kind !== 'array' ? JSON.stringify(list) : list)
  }

  function extraAssignments(values: object): Assignments {
    const given = new Map(Object.entries(values))
    const unknown = [...given.keys()].find((key) => !extra.some((column) => column.name === key))
    if (unknown !== undefined) throw new Error(`the table ${name} has no extra column ${unknown}`)
    // In the table's order, so that the order of the keys makes no new statement.
    return extra
      .filter((column) => given.has(column.name) && !column.isGenerated)
      .map((column) => [column, column.write(given.get(column.name) ?? null)])
  }

  return (token) => {
    if (typeof token.expiresAt === 'number' && !times.expiresAt) {
      throw new Error(`the table ${name} has no column expires_at. ${RUN_MIGRATE}`)
    }
    const all = extraAssignments(token.extra ?? {})
    for (const field of TEXT_FIELDS) {
      if (token[field] !== undefined) all.push([columns[field], columns[field].write(token[field])])
    }
    if (token.abilities !== undefined) all.push([abilities, writeAbilities(token.abilities)])
    for (const field of TIME_FIELDS) {
      const [column, time] = [times[field], token[field]]
      if (column && time !== undefined) all.push([column, writeTime(column, time)])
    }
    return all
  }
}
