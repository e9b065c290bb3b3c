// Questions that `sanctum doctor` asks of a database. They only read.
import { connect } from './connection.ts'
import type { Database } from './drivers/index.ts'
import { describe } from './table.ts'

/** Whether a new row can get the id of a deleted one, and with it that owner's tokens. Only SQLite does this. */
export async function reusesIds(database: Database, table: string, idField = 'id'): Promise<boolean> {
  const db = connect(database)
  const question = db.dialect.reusesIds?.(table, idField)
  return question !== undefined && (await db.run(...question)).rows.length > 0
}

/** `plain` serves logins that succeed. `any_case` serves those that fail, and those of an address stored with capitals. */
export interface MissingIndex {
  kind: 'plain' | 'any_case'
  create: string
}

/** The indexes that logins by this column lack. It gives none where the table or the column is missing. */
export async function missingLoginIndexes(database: Database, table: string, name = 'email'): Promise<MissingIndex[]> {
  const db = connect(database)
  const { quote, indexes, ignoresCase, indexesExpressions } = db.dialect
  const column = (await describe(db, table)).get(name)
  if (!column) return []
  // Engines repeat an expression with quotes, brackets and casts of their own: lower((email)::text).
  const words = (text: unknown): string =>
    (String(text).replaceAll('::text', '').match(/\w+/g) ?? []).join(' ').toLowerCase()
  const firsts = (await db.run(...indexes(table))).rows.map((row) => words(row.first))
  const create = (suffix: string, on: string): string =>
    `create index ${quote(`${table.split('.').at(-1)}_${name}_${suffix}`)} on ${quote(table)} (${on})`

  const missing: MissingIndex[] = []
  if (!firsts.includes(words(name))) missing.push({ kind: 'plain', create: create('index', column.quoted) })
  const needsLower = column.kind === 'text' && !ignoresCase(column) && indexesExpressions
  if (needsLower && !firsts.some((first) => `${first} `.startsWith(`lower ${words(name)} `))) {
    missing.push({ kind: 'any_case', create: create('lower_index', `lower(${column.quoted})`) })
  }
  return missing
}

/** The values of `tokenable_type`, with how many tokens have each. The commonest is first. */
export async function ownerTypesInUse(database: Database, table: string): Promise<{ type: string; tokens: number }[]> {
  const db = connect(database)
  const column = (await describe(db, table)).get('tokenable_type')
  if (!column) return []
  const { asText, asExactText, quote } = db.dialect
  const { rows } = await db.run(`select min(${asText(column.sql)}) as type, count(*) as tokens from ${quote(table)}
    group by ${asExactText(column.sql)} order by 2 desc limit 100`)
  return rows.map((row) => ({ type: String(row.type), tokens: Number(row.tokens) }))
}

/** Whether Laravel migrates this database, but has no record of creating the token table. It would then try to. */
export async function laravelLacksTokenMigration(database: Database, table: string): Promise<boolean> {
  const db = connect(database)
  const columns = await describe(db, 'migrations')
  // TypeORM and others have a table of the same name.
  if (!columns.has('migration') || !columns.has('batch')) return false
  const { rows } = await db.run('select migration from migrations')
  return !rows.some((row) => String(row.migration).includes(`create_${table.split('.').at(-1)}`))
}
