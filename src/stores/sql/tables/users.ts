import * as v from 'valibot'
import { group, parseOptions, text } from '../../../values/option.ts'
import { type OwnerProvider, PASSWORD_FIELDS } from '../../owner-provider.ts'
import { connect, tableName } from '../connection.ts'
import type { Clause } from '../dialects/index.ts'
import type { Database, Row } from '../drivers/index.ts'
import { type Column, describe, readRow, required, withShape } from '../table.ts'
import { timezone } from '../timezone.ts'

export interface SqlUsersOptions {
  /** Default: `users`. */
  table?: string
  /** The column that holds the id. Default: `id`. */
  idField?: string
  /** Default: `email`. */
  emailField?: string
  /** Default: whichever of `password`, `passwordHash` and `password_hash` the table has. */
  passwordField?: string
  /** More columns to keep out of JSON and logs. */
  hidden?: readonly string[]
  /** Whether a row with a `deleted_at` counts as gone, as with Eloquent's SoftDeletes. Default: true. */
  softDeletes?: boolean
  /** Laravel's `app.timezone`, if the table holds local times. Default: `UTC`. */
  timezone?: string
}

/** A row of a table that was given no type. */
export type UntypedRow = { id: string | number; [column: string]: unknown }

const options = group({
  table: v.optional(tableName, 'users'),
  idField: v.optional(text, 'id'),
  emailField: v.optional(text, 'email'),
  passwordField: v.optional(text),
  hidden: v.optional(v.array(text), []),
  softDeletes: v.optional(v.boolean(), true),
  timezone,
})

/** Matches at least the rows that have either spelling in any case. */
function inAnyCase({ quoted, collation }: Column): string {
  if (!collation?.endsWith('_ci')) return `lower(${quoted}) in (?, lower(?))`
  // This keeps MySQL's index. Unconverted, a character that the column cannot hold would be an error.
  const value = `convert(? using ${collation.split('_')[0]}) collate ${collation}`
  return `${quoted} in (${value}, ${value})`
}

/**
 * Reads users, or another kind of owner, from the app's own table. Integers are numbers (strings above 2^53), and
 * timestamps are Dates, on every database.
 *
 * @example
 * createSanctum({ store: sqlStore(db), users: sqlUsers<User>(db) })
 */
export function sqlUsers<User extends object = UntypedRow>(
  database: Database,
  settings?: SqlUsersOptions,
): OwnerProvider<User> {
  const parsed = parseOptions(options, settings, 'sqlUsers')
  const { table, idField, emailField, passwordField, hidden } = parsed
  const db = connect(database)
  const from = db.dialect.quote(table)

  const shaped = withShape(async () => {
    const columns = await describe(db, table, parsed.timezone, [idField])
    const id = required(columns, table, idField)
    const all = [...columns.values()]
    const live = parsed.softDeletes && columns.has('deleted_at') ? 'deleted_at is null and ' : ''
    const select = `select ${all.map((column) => column.selected)} from ${from} where ${live}`
    const where = async ([test, values]: Clause): Promise<Row[]> =>
      (await db.lookUp(select + test, values)).rows.map((row) => readRow(row, all))
    return { columns, id, where }
  })

  const findMany = (ids: string[]): Promise<User[]> =>
    shaped(async ({ id, where }) => {
      const held = ids.filter(id.holds)
      return held.length === 0 ? [] : (where(id.among(held)) as Promise<User[]>)
    })

  return {
    idField,
    hidden,
    ...(passwordField && { passwordField }),
    findMany,
    // A collation may match an id that is spelled differently, and that is someone else's.
    find: async (id) => (await findMany([id])).find((user) => String((user as Row)[idField]) === String(id)),
    findByEmail: (email, asTyped) =>
      shaped(async ({ columns, where }) => {
        const test = inAnyCase(required(columns, table, emailField))
        // Collations ignore accents too, which we must not.
        const rows = (await where([test, [email, asTyped]])).filter(
          (row) => String(row[emailField]).toLowerCase() === email,
        )
        const matches = rows.length > 1 ? rows.filter((row) => row[emailField] === asTyped) : rows
        return matches.length === 1 ? (matches[0] as User) : null
      }),
    updatePassword: (userId, newHash, oldHash) =>
      shaped(({ columns, id }) => {
        const name = passwordField ?? PASSWORD_FIELDS.find((field) => columns.has(field)) ?? 'password'
        const { quoted } = required(columns, table, name)
        const [test, values] = id.is(userId)
        return db.run(`update ${from} set ${quoted} = ? where ${quoted} = ? and ${test}`, [newHash, oldHash, ...values])
      }),
  }
}
