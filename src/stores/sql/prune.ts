import type { Pruned, PruneRule, TokenRecord } from '../../contracts/store.ts'
import { deleteInBatches, inBatches } from './batches.ts'
import { allOf, anyOf, bound, type Clause, sql } from './clause.ts'
import type { Column } from './columns/column.ts'
import { type Connection, deleteInOrder } from './connection.ts'
import { textOperand } from './dialects/dialect.ts'
import { asKeyOf } from './join.ts'
import { NOTES, SESSIONS, type Table, THROTTLES, TICKETS } from './schema/definition.ts'
import type { Schema } from './schema.ts'
import { familiesOf } from './tables/families.ts'
import { isNone, liveFamilies, MARGIN } from './tables/token-expiry.ts'
import type { TokenShape } from './tables/token-shape.ts'

function isDue({ expiresAt, createdAt, unreadable }: TokenRecord, rule: PruneRule): boolean {
  if (unreadable) return false
  if (expiresAt !== null && expiresAt < rule.expiredBefore) return true
  return createdAt !== null && rule.createdBefore !== null && createdAt < rule.createdBefore
}

/** SQL picks the rows that may be due. Each is then read as a request would read it, so both agree on its times. */
async function* pruneTokens(
  db: Connection,
  tokens: TokenShape,
  rule: PruneRule,
  unspared?: Clause,
): AsyncGenerator<number> {
  const { dialect } = db
  const { expiresAt, createdAt } = tokens.times
  const mayBeBefore = (column: Column | undefined, time: number | null): Clause | undefined =>
    column?.time.isUsable && time !== null
      ? sql`${column.sql} is not null and ${column.time.isEarlier(time + MARGIN)}`
      : undefined
  const tests = [mayBeBefore(expiresAt, rule.expiredBefore), mayBeBefore(createdAt, rule.createdBefore)]
  if (!tests.some(Boolean)) return

  // A row is deleted only if its times are still those that we read: a refresh or an edit may have revived it.
  const times = [expiresAt, createdAt].flatMap((column) =>
    column ? ["'|'", `coalesce(${column.time.selected}, '')`] : [],
  )
  const state = textOperand(dialect.concat([dialect.asText(tokens.id.sql), ...times]))
  const selected = [...tokens.selected, `${state.sql} as state`]

  for await (const rows of inBatches(db, tokens, allOf(anyOf(...tests), tokens.notDeleted, unspared), { selected })) {
    const due = rows.filter((row) => isDue(tokens.toRecord(row), rule))
    if (due.length === 0) continue
    const [ids, states] = [due.map((row) => String(row.k)), due.map((row) => String(row.state))]
    const unchanged = allOf(dialect.among(tokens.id, ids), dialect.among(state, states), unspared)
    yield rule.dryRun ? due.length : await deleteInOrder(db, tokens, unchanged)
  }
}

export async function* sqlPrune(
  db: Connection,
  schema: Schema,
  tokenTable: string,
  tokens: TokenShape,
  rule: PruneRule,
): AsyncGenerator<Partial<Pruned>> {
  const now = bound(rule.now)
  async function* pruneOwn(table: Table, dead: Clause, kind?: keyof Pruned): AsyncGenerator<Partial<Pruned>> {
    if (!(await schema.has(table))) return
    for await (const count of deleteInBatches(db, table, dead, rule.dryRun)) if (kind) yield { [kind]: count }
  }

  const { table: families, tokenId } = familiesOf(tokens)
  const isOurs = sql`${families.name}.token_table = ${bound(tokenTable)}`
  const isItsToken = allOf(sql`${tokens.id.sql} = ${asKeyOf(db, tokens.id, tokenId)}`, tokens.notDeleted)
  const hasNoToken = isNone(sql`from ${tokens.table} where ${isItsToken}`)
  yield* pruneOwn(families, sql`${isOurs} and (${families.name}.expires_at <= ${now} or ${hasNoToken})`, 'families')

  const unspared = (await schema.has(families)) ? isNone(liveFamilies(db, tokens, tokenTable, rule.now)) : undefined
  for await (const count of pruneTokens(db, tokens, rule, unspared)) yield { tokens: count }

  yield* pruneOwn(SESSIONS, sql`(expires_at <= ${now} or last_used_at + keep_for <= ${now})`, 'sessions')
  yield* pruneOwn(THROTTLES, sql`resets_at <= ${now}`, 'throttles')
  yield* pruneOwn(TICKETS, sql`expires_at <= ${now}`)
  yield* pruneOwn(NOTES, sql`expires_at <= ${now}`)
}
