// Laravel's token table as this app has it.

import type { TokenRecord } from '../../../contracts/store.ts'
import { SECOND } from '../../../values/duration.ts'
import type { Clause } from '../clause.ts'
import type { Column } from '../columns/column.ts'
import { notDeleted } from '../columns/soft-deletes.ts'
import { FIRST_MILLISECOND } from '../columns/times.ts'
import type { Connection } from '../connection.ts'
import { type Described, isNumeric } from '../dialects/dialect.ts'
import type { CredentialTable } from '../join.ts'
import { type TokenTableSettings, tokenTable } from '../schema/definition.ts'
import { RUN_MIGRATE } from '../schema.ts'
import { type Columns, columnsFrom, required } from '../table.ts'
import type { Zone } from '../timezone.ts'
import { type Assignments, type TokenColumns, tokenReader, tokenWriter } from './token-rows.ts'

export interface TokenSettings extends TokenTableSettings {
  timezone: Zone
  softDeletes?: boolean | string | undefined
}

export interface TokenShape extends TokenColumns, CredentialTable<TokenRecord> {
  columns: Columns
  ownerId: Column
  notDeleted: Clause | undefined
  /** Where times are numbers, the first write has to ask what they count. */
  assignments(token: Partial<TokenRecord>): Promise<Assignments>
}

function tokenColumns(columns: Columns, settings: TokenSettings): TokenColumns {
  const { table, idField } = settings
  if (columns.size === 0) throw new Error(`the table ${table} does not exist. ${RUN_MIGRATE}`)
  if (!columns.has(idField)) throw new Error(`the table ${table} has no column ${idField}. Name its key with idField.`)
  const column = (name: string): Column => required(columns, table, name)
  const laravels = tokenTable(settings).fields.map(({ name }) => name)
  return {
    id: column(idField),
    ownerType: column('tokenable_type'),
    ownerId: column('tokenable_id'),
    name: column('name'),
    hash: column('token'),
    abilities: column('abilities'),
    times: {
      lastUsedAt: columns.get('last_used_at'),
      expiresAt: columns.get('expires_at'),
      createdAt: column('created_at'),
      updatedAt: columns.get('updated_at'),
    },
    extra: [...columns.values()].filter(({ name }) => !laravels.includes(name)),
  }
}

/** Numeric time columns count seconds, as in Laravel, unless the newest row counts milliseconds. */
async function numberUnitOf(db: Connection, table: string, { id, times }: TokenColumns): Promise<number> {
  const selected = Object.values(times).flatMap((column, at) =>
    column && isNumeric(column) ? [`${column.time.selected} as t${at}`] : [],
  )
  if (selected.length === 0) return SECOND
  const [row = {}] = (await db.run(`select ${selected} from ${table} order by ${id.sql} desc limit 1`)).rows
  return Object.values(row).some((value) => Number(value) >= FIRST_MILLISECOND) ? 1 : SECOND
}

export function tokenShape(db: Connection, settings: TokenSettings, described: Described[]): TokenShape {
  const { dialect } = db
  const columns = columnsFrom(db, settings.table, described, settings.timezone)
  const members = tokenColumns(columns, settings)
  const table = dialect.quote(settings.table)
  const isLive = notDeleted(dialect, settings.table, members.extra, settings.softDeletes)
  let write: ReturnType<typeof tokenWriter> | undefined
  return {
    ...members,
    ...tokenReader(dialect, members),
    async assignments(token) {
      write ??= tokenWriter(dialect, members, settings.table, await numberUnitOf(db, table, members))
      return write(token)
    },
    notDeleted: isLive === undefined ? undefined : [isLive, []],
    columns,
    table,
  }
}
