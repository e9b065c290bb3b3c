import * as v from 'valibot'
import { type OwnerProvider, passwordFieldsAmong } from '../../../contracts/owner-provider.ts'
import { withShortcut } from '../../../data/shortcuts.ts'
import { callback, group, parseOptions, text } from '../../../values/option.ts'
import { findByLogin, type Search } from '../../login-search.ts'
import { allOf, anyOf, type Clause, sql } from '../clause.ts'
import type { Column } from '../columns/column.ts'
import { notDeleted, softDeletes } from '../columns/soft-deletes.ts'
import { type Connection, connect, tableName } from '../connection.ts'
import type { Described, Dialect } from '../dialects/dialect.ts'
import type { Row } from '../drivers/driver.ts'
import type { Database } from '../drivers/index.ts'
import type { Joinable, OwnerTable } from '../join.ts'
import type { UserSource, WithSource } from '../source.ts'
import { columnsFrom, required, selection, withShape } from '../table.ts'
import { timezone } from '../timezone.ts'

/** A row of a table that was given no type. */
export type UntypedRow = { id: string | number; [column: string]: unknown }

/** The options of `sqlUsers`. */
export interface SqlUsersOptions<User extends object = object> {
  /** The table. Default: `users`. */
  table?: string
  /** The column that holds the id. Default: `id`. */
  idField?: string
  /** The column that people log in by, such as `username` or `phone`. The routes read a field of this name. */
  loginField?: string
  /** That column, if clients send it as `email`, or as another `loginField`. Default: `loginField`, or `email`. */
  emailField?: string
  /** The column that holds the password hash. Default: one with a usual name, such as `password` or `hashed_password`. */
  passwordField?: string
  /** More columns to keep out of JSON and logs. */
  hidden?: readonly string[]
  /** The only columns that JSON and logs show. */
  visible?: readonly string[]
  /** Makes a user's JSON from the columns that may be shown. `table` has each column's SQL type, and the `hidden` names. */
  toJson?(
    visible: Record<string, unknown>,
    table: { types: Readonly<Record<string, string>>; hidden: readonly string[] },
  ): unknown
  /** Whether the user may get in, by token, session, refresh or login. Only `true` lets them in. */
  isActive?(user: User): boolean | PromiseLike<boolean>
  /**
   * Whether a soft-deleted row counts as gone, as with Eloquent's SoftDeletes. Default: yes, if the table has a column
   * such as `deleted_at`. `true` insists on such a column, and a string names it.
   */
  softDeletes?: boolean | string
  /** Laravel's `app.timezone`, if the table holds local times. Default: `UTC`. */
  timezone?: string
}

const options = group({
  table: v.optional(tableName, 'users'),
  idField: v.optional(text, 'id'),
  loginField: v.optional(text),
  emailField: v.optional(text),
  passwordField: v.optional(text),
  hidden: v.optional(v.array(text), []),
  visible: v.optional(v.array(text)),
  toJson: v.optional(callback<NonNullable<SqlUsersOptions['toJson']>>()),
  isActive: v.optional(callback<(user: object) => boolean | PromiseLike<boolean>>()),
  softDeletes,
  timezone,
})

type Settings = v.InferOutput<typeof options>

function ownerTable(db: Connection, settings: Settings, described: Described[]): OwnerTable {
  const columns = columnsFrom(db, settings.table, described, settings.timezone, [settings.idField])
  const id = required(columns, settings.table, settings.idField)
  const all = [...columns.values()]
  return {
    ...selection(all, 'o'),
    columns,
    table: db.dialect.quote(settings.table),
    id,
    idAlias: `o${all.indexOf(id)}`,
    notDeleted: notDeleted(db.dialect, settings.table, all, settings.softDeletes),
  }
}

async function select(db: Connection, owners: OwnerTable, test: Clause): Promise<Row[]> {
  const where = allOf(test, owners.notDeleted ? [owners.notDeleted, []] : undefined)
  const { rows } = await db.lookUp(...sql`select ${owners.selected.join(', ')} from ${owners.table} where ${where}`)
  return rows.map(owners.read)
}

/** Matches at least the rows that have one of the two spellings, and for `any_case` those that have any other. */
function loginTest(dialect: Dialect, column: Column, spellings: [string, string], search: Search): Clause {
  if (column.kind !== 'text' && !dialect.keepsAnyValue) return anyOf(...spellings.map(column.is))
  if (search === 'any_case' && !dialect.ignoresCase(column)) return [`lower(${column.sql}) in (?, lower(?))`, spellings]
  const value = dialect.fromText('?', column)
  return [`${column.sql} in (${value}, ${value})`, spellings]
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
  usersOptions?: SqlUsersOptions<NoInfer<User>>,
): OwnerProvider<User> {
  const settings = parseOptions(options, usersOptions, 'sqlUsers')
  const { table, idField, emailField, passwordField, hidden, visible, toJson, isActive } = settings
  const loginField = settings.loginField ?? emailField
  const loginColumn = emailField ?? loginField ?? 'email'
  const { dialect, fixed, perTenant } = connect(database)
  // As the table was last seen. A user has been read from it before its JSON is made.
  let types: Record<string, string> = {}
  const current = perTenant((db) => ({
    db,
    shaped: withShape(db, table, (described) => {
      types = Object.fromEntries(described.map(({ name, type }) => [name, type]))
      return ownerTable(db, settings, described)
    }),
  }))

  function withTable<T>(work: (db: Connection, owners: OwnerTable) => Promise<T>): Promise<T> {
    const { db, shaped } = current()
    return shaped((owners) => work(db, owners))
  }

  const byIds = (ids: string[]): Promise<Row[]> =>
    withTable(async (db, owners) => {
      const held = ids.filter(owners.id.holds)
      if (held.length === 0) return []
      const found = await select(db, owners, dialect.among(owners.id, held))
      // A collation may match an id that is spelled differently, and that is someone else's.
      const wanted = new Set(held)
      return found.filter((row) => wanted.has(String(row[idField])))
    })

  const byLogin = (spellings: [string, string], search: Search): Promise<Row[]> =>
    withTable((db, owners) =>
      select(db, owners, loginTest(dialect, required(owners.columns, table, loginColumn), spellings, search)),
    )

  const updatePassword = (id: string, newHash: string, oldHash: string | null): Promise<unknown> =>
    withTable((db, { columns, ...owners }) => {
      const name = passwordField ?? passwordFieldsAmong([...columns.keys()])[0] ?? 'password'
      const column = required(columns, table, name)
      const write = (hash: string): Clause => column.write(column.kind === 'binary' ? Buffer.from(hash) : hash)
      const hasOld = oldHash === null ? sql`${column.sql} is null` : sql`${column.sql} = ${write(oldHash)}`
      const isUnchanged = sql`${hasOld} and ${owners.id.is(id)}`
      return db.run(...sql`update ${owners.table} set ${column.quoted} = ${write(newHash)} where ${isUnchanged}`)
    })

  const updateRememberToken = (id: string, token: string): Promise<unknown> =>
    withTable(async (db, owners) => {
      const column = owners.columns.get('remember_token')
      if (!column) return undefined
      return db.run(
        ...sql`update ${owners.table} set ${column.quoted} = ${column.write(token)} where ${owners.id.is(id)}`,
      )
    })

  const methods = {
    find: async (id: string) => (await byIds([String(id)]))[0] as User | undefined,
    findMany: (ids: string[]) => byIds(ids.map(String)) as Promise<User[]>,
    findByEmail: findByLogin<User>(loginColumn, byLogin, isActive),
    updatePassword,
    updateRememberToken,
  }
  const joinable: Joinable = { database, current: () => current().shaped }
  const source: WithSource<UserSource> = { sqlSource: () => ({ database, table, idField, loginColumn }) }
  return {
    madeBy: 'sqlUsers',
    idField,
    hidden,
    ...(passwordField && { passwordField }),
    ...(loginField && { loginField }),
    ...(visible && { visible }),
    ...(toJson && { toJson: (shown) => toJson(shown, { types, hidden }) }),
    ...(isActive && { isActive }),
    ...(emailField && { emailField }),
    ...withShortcut(methods, { fixed, ownerTable: joinable }),
    ...source,
  }
}
