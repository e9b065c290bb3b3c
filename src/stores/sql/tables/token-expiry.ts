// Tests in SQL for tokens that may have expired. They narrow what is read, and the records then decide.
import type { UnexpiredFilter } from '../../../contracts/store.ts'
import { HOUR } from '../../../values/duration.ts'
import { allOf, anyOf, bound, type Clause, sql } from '../clause.ts'
import type { Column } from '../columns/column.ts'
import type { Connection } from '../connection.ts'
import { isTime } from '../dialects/dialect.ts'
import type { Schema } from '../schema.ts'
import { UTC } from '../timezone.ts'
import { familiesOf } from './families.ts'
import type { TokenSettings, TokenShape } from './token-shape.ts'

/** More than any offset of a time zone. */
export const MARGIN = 27 * HOUR

export function liveFamilies({ dialect }: Connection, tokens: TokenShape, tokenTable: string, now: number): Clause {
  const { table, tokenId } = familiesOf(tokens)
  const id = tokenId.kind === 'text' ? dialect.asOwnText(tokens.id.sql) : tokens.id.sql
  return sql`from ${table.name} where ${tokenId.sql} = ${id}
    and ${table.name}.token_table = ${bound(tokenTable)} and ${table.name}.expires_at > ${bound(now)}`
}

/**
 * No row comes `from` there. As `not exists`, the database may choose to read that whole table for each batch. As
 * `is null`, PostgreSQL expects few rows to pass, and compiles each statement for a long search.
 */
export const isNone = (from: Clause): Clause => sql`coalesce((select max(1) ${from}), 0) <> 1`

/**
 * Every token that has not expired, or whose family is alive, passes just one of these tests. Asked apart, each can use
 * an index.
 */
export async function unexpiredTests(
  db: Connection,
  schema: Schema,
  tokens: TokenShape,
  { table, timezone }: TokenSettings,
  { now, createdAfter }: UnexpiredFilter,
): Promise<Clause[]> {
  function isNotBefore(column: Column | undefined, time: number | null): Clause | undefined {
    if (!column?.time.isUsable || time === null) return undefined
    const margin = timezone === UTC && isTime(column) ? 0 : MARGIN
    // SQLite takes text that it cannot read for long ago.
    const isOdd = db.dialect.keepsAnyValue ? sql`datetime(${column.sql}) is null` : sql`${column.sql} is null`
    const exactly = anyOf(isOdd, sql`not (${column.time.isEarlier(time - margin)})`)
    if (!db.dialect.keepsAnyValue || !isTime(column)) return exactly
    // Reading each text as a time is slow, and its day rules most out. Numbers sort before all text.
    const day = bound(new Date(Math.max(0, time - MARGIN)).toISOString().slice(0, 10))
    return allOf(anyOf(sql`${column.sql} is null`, sql`${column.sql} >= ${day}`, sql`${column.sql} < ''`), exactly)
  }
  const { expiresAt, createdAt } = tokens.times
  const isInTime = allOf(['1 = 1', []], isNotBefore(expiresAt, now), isNotBefore(createdAt, createdAfter))
  if (!(await schema.has(familiesOf(tokens).table))) return [isInTime]
  return [isInTime, sql`exists (select 1 ${liveFamilies(db, tokens, table, now)}) and not (${isInTime})`]
}
