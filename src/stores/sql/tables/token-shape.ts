// Laravel's token table as this app has it, and the way from its rows to records and back.
import { SECOND } from '../../../values/duration.ts'
import { SanctumError } from '../../../values/refusal.ts'
import type { TokenRecord } from '../../store.ts'
import type { Clause } from '../clause.ts'
import type { Column } from '../columns/column.ts'
import { notDeleted } from '../columns/soft-deletes.ts'
import { FIRST_MILLISECOND } from '../columns/times.ts'
import type { Connection, Keyed } from '../connection.ts'
import { isNumeric } from '../dialects/dialect.ts'
import type { Row } from '../drivers/driver.ts'
import type { CredentialTable } from '../join.ts'
import { type TokenTableSettings, tokenTable } from '../schema/definition.ts'
import { RUN_MIGRATE } from '../schema.ts'
import { type Columns, describe, required, selection } from '../table.ts'
import type { Zone } from '../timezone.ts'

const NO_EXTRA = Object.freeze({})
/** The last time that a Date can hold. */
const LAST_TIME = 8.64e15

export interface TokenSettings extends TokenTableSettings {
  timezone: Zone
  softDeletes?: boolean | string | undefined
}

const TIME_COLUMNS = {
  lastUsedAt: 'last_used_at',
  expiresAt: 'expires_at',
  createdAt: 'created_at',
  updatedAt: 'updated_at',
} as const
type TimeField = keyof typeof TIME_COLUMNS

/** Columns with their new values. */
export type Assignments = [Column, Clause][]

export interface TokenShape extends Keyed, CredentialTable<TokenRecord> {
  columns: Columns
  id: Column
  hash: Column
  ownerType: Column
  ownerId: Column
  /** Sanctum 2 had no `expires_at`, and apps drop others. */
  times: Record<TimeField, Column | undefined>
  extra: Column[]
  notDeleted: Clause | undefined
  /** For the members that are not undefined. */
  assignments(token: Partial<TokenRecord>): Assignments
}

function readAbilities(value: unknown): string[] | null {
  try {
    const list: unknown = typeof value === 'string' ? JSON.parse(value) : value
    // PHP writes a list with gaps in its keys as an object.
    return list && typeof list === 'object' ? Object.values(list).filter((item) => typeof item === 'string') : null
  } catch {
    return null
  }
}

/** Numeric time columns count seconds, as in Laravel, unless the newest row counts milliseconds. */
async function numberUnitOf(db: Connection, { table, id }: Keyed, times: Column[]): Promise<number> {
  const selected = times.filter(isNumeric).map((column, at) => `${column.time.selected} as t${at}`)
  if (selected.length === 0) return SECOND
  const [row = {}] = (await db.run(`select ${selected} from ${table} order by ${id.sql} desc limit 1`)).rows
  return Object.values(row).some((value) => Number(value) >= FIRST_MILLISECOND) ? 1 : SECOND
}

export async function inspectTokens(db: Connection, settings: TokenSettings): Promise<TokenShape> {
  const { dialect } = db
  const { table: name, idField } = settings
  const columns = await describe(db, name, settings.timezone)
  if (columns.size === 0) throw new Error(`the table ${name} does not exist. ${RUN_MIGRATE}`)
  if (!columns.has(idField)) throw new Error(`the table ${name} has no column ${idField}. Name its key with idField.`)

  const column = (columnName: string): Column => required(columns, name, columnName)
  const [table, id, hash, label, abilities] = [
    dialect.quote(name),
    column(idField),
    column('token'),
    column('name'),
    column('abilities'),
  ]
  const [ownerType, ownerId] = [column('tokenable_type'), column('tokenable_id')]
  const times = {
    lastUsedAt: columns.get(TIME_COLUMNS.lastUsedAt),
    expiresAt: columns.get(TIME_COLUMNS.expiresAt),
    createdAt: column(TIME_COLUMNS.createdAt),
    updatedAt: columns.get(TIME_COLUMNS.updatedAt),
  }
  const timeFields = (Object.entries(times) as [TimeField, Column | undefined][]).flatMap(([field, each], at) =>
    each ? [{ field, column: each, alias: `t${at}` }] : [],
  )
  const numberUnit = await numberUnitOf(
    db,
    { table, id },
    timeFields.map((each) => each.column),
  )

  const laravels = tokenTable(settings).fields.map((field) => field.name)
  const extra = [...columns.values()].filter((each) => !laravels.includes(each.name))
  const extraSelection = selection(extra, 'x')
  const live = notDeleted(dialect, name, extra, settings.softDeletes)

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
    for (const { field, column: source, alias } of timeFields) {
      if (row[alias] === null) continue
      const time = source.time.read(row[alias])
      const neverExpires = field === 'expiresAt' && time > LAST_TIME
      if (neverExpires) continue
      const isUnreadable = Number.isNaN(time) || time > LAST_TIME
      if (isUnreadable) record.unreadable ??= source.name
      // Long ago, so that even code which overlooks `unreadable` does not take a damaged expiry for "never".
      record[field] = isUnreadable || time === -Infinity ? 0 : time
    }
    return record
  }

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
    return Object.entries(values).flatMap(([key, value]): Assignments => {
      const target = extra.find((each) => each.name === key)
      if (!target) throw new Error(`the table ${name} has no extra column ${key}`)
      return target.isGenerated ? [] : [[target, target.write(value ?? null)]]
    })
  }

  function assignments(token: Partial<TokenRecord>): Assignments {
    if (typeof token.expiresAt === 'number' && !times.expiresAt) {
      throw new Error(`the table ${name} has no column expires_at. ${RUN_MIGRATE}`)
    }
    const all = extraAssignments(token.extra ?? {})
    const texts = [
      [id, token.id],
      [ownerType, token.ownerType],
      [ownerId, token.ownerId],
      [label, token.name],
      [hash, token.hash],
    ] as const
    for (const [target, text] of texts) if (text !== undefined) all.push([target, target.write(text)])
    if (token.abilities !== undefined) all.push([abilities, writeAbilities(token.abilities)])
    for (const { field, column: target } of timeFields) {
      const time = token[field]
      if (time !== undefined) all.push([target, writeTime(target, time)])
    }
    return all
  }

  const texts = [id, ownerType, ownerId, label, hash].map((each) => dialect.asText(each.sql))
  const abilitiesText = abilities.kind === 'array' ? abilities.sql : dialect.asText(abilities.sql)
  const selected = [
    ...[...texts, abilitiesText].map((expression, at) => `${expression} as c${at}`),
    ...timeFields.map(({ column: each, alias }) => `${each.time.selected} as ${alias}`),
    ...extraSelection.selected,
  ]
  const shape = { columns, table, id, hash, ownerType, ownerId, times, extra, selected, toRecord, assignments }
  return { ...shape, notDeleted: live === undefined ? undefined : [live, []] }
}
