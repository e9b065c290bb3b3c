import * as v from 'valibot'
import { plainName } from '../../../contracts/owner-provider.ts'
import { text } from '../../../values/option.ts'
import { type Dialect, isTime } from '../dialects/dialect.ts'
import type { Column } from './column.ts'

const DELETION_TIME =
  /^((soft)?deleted|discarded|trashed)(at|on|date|time|datetime|timestamp)(utc)?$|^(delete|deletion)(date|time)$|^datedeleted$/
const DELETION_FLAG = /^(is)?(soft)?deleted$|^isdelete$/

/** Left out, it means "if the table has such a column". A string names the column. */
export const softDeletes = v.optional(v.union([v.boolean(), text], 'must be true, false or the name of a column'))

/** What a column of this name usually says of a deleted row: when it was deleted, or only that it was. */
export function softDeleteKind(name: string): 'time' | 'flag' | undefined {
  if (DELETION_TIME.test(plainName(name))) return 'time'
  return DELETION_FLAG.test(plainName(name)) ? 'flag' : undefined
}

/** A flag is off, or a time is missing. Some ORMs keep times as numbers, with 0 for none. */
function isUnset(dialect: Dialect, column: Column): string {
  if (isTime(column)) return `${column.sql} is null`
  if (column.type === 'bit(1)') return `(${column.sql} is null or ${column.sql} = b'0')`
  return `(${column.sql} is null or lower(${dialect.asText(column.sql)}) in ('0', '0.0', 'false', 'f', 'no', 'n'))`
}

/** The test for rows that are not soft-deleted. It is undefined if there are no soft deletes. */
export function notDeleted(
  dialect: Dialect,
  table: string,
  columns: readonly Column[],
  option: boolean | string | undefined,
): string | undefined {
  if (option === false) return undefined
  const marks = columns.filter(({ name }) => (typeof option === 'string' ? name === option : softDeleteKind(name)))
  if (marks.length > 0) return marks.map((column) => isUnset(dialect, column)).join(' and ')
  if (option === undefined) return undefined
  const wanted = option === true ? 'such as deleted_at. Give softDeletes its name' : option
  throw new Error(`softDeletes is set, but the table ${table} has no column ${wanted}`)
}
