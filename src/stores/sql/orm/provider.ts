// What the providers over an ORM share: their options, and who counts as found. Each ORM supplies the queries.

import * as v from 'valibot'
import { type OwnerProvider, passwordFieldsAmong, plainName } from '../../../contracts/owner-provider.ts'
import { withShortcut } from '../../../data/shortcuts.ts'
import { fixedWhile } from '../../../data/tenants.ts'
import { badOption, callback, group, parseOptions, text } from '../../../values/option.ts'
import { findByLogin, type Search } from '../../login-search.ts'
import { softDeleteKind } from '../columns/soft-deletes.ts'
import type { Row } from '../drivers/driver.ts'

/** The options of `drizzleUsers` and `prismaUsers`. Fields have the names that the ORM gives them in a row. */
export interface OrmUsersOptions<User extends object> {
  /** The field that holds the id. Default: `id`. */
  idField?: keyof User & string
  /** What people log in by, such as `username`. The routes read a field of this name. Default: `email`. */
  loginField?: keyof User & string
  /** The field that holds the password hash. Default: one with a usual name, such as `password` or `passwordHash`. */
  passwordField?: string
  /** Whether the user may get in. Only `true` lets them in. */
  isActive?(user: User): boolean | PromiseLike<boolean>
  /**
   * Whether a row that is marked as deleted counts as gone. By default it does, if there is a field such as
   * `deletedAt`. `true` insists that there is one, and a string names it.
   */
  softDeletes?: boolean | (keyof User & string)
  /** More fields to keep out of JSON and logs. */
  hidden?: readonly (keyof User & string)[]
  /** The only fields that JSON and logs show. */
  visible?: readonly (keyof User & string)[]
  /** Gives the user's JSON another form. It gets the fields that are not hidden. */
  toJson?(visible: Record<string, unknown>): unknown
}

/** One table, as an ORM reaches it. A read may give more rows than were asked for, and never fewer. */
export interface Model {
  fields: readonly string[]
  isFixed(): boolean
  warning?: string | undefined
  /** `needed` are fields that the rows must have, also if the app leaves them out by default. */
  byIds(field: string, ids: readonly string[], needed: string[]): Promise<Row[]>
  byLogin(field: string, spellings: [string, string], search: Search, needed: string[]): Promise<Row[]>
  /** Sets one text field of the row with this id, if `from` is not given or is its present value. */
  update(idField: string, id: string, change: { field: string; to: string; from?: string | null }): Promise<void>
}

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i

/** An id that its column cannot hold would fail the whole batch, or be rounded to someone else's. */
export function fitsInteger(id: string, bits: number): boolean {
  return /^(0|[1-9]\d{0,19})$/.test(id) && BigInt(id) < 1n << BigInt(bits)
}

const options = group({
  idField: v.optional(text, 'id'),
  loginField: v.optional(text),
  passwordField: v.optional(text),
  isActive: v.optional(callback<(user: object) => boolean>()),
  softDeletes: v.optional(v.union([v.boolean(), text], 'must be true, false or the name of a field')),
  hidden: v.optional(v.array(text)),
  visible: v.optional(v.array(text)),
  toJson: v.optional(callback<(visible: Row) => unknown>()),
})

export function ormProvider<User extends object>(owner: string, model: Model, given: unknown): OwnerProvider<User> {
  const { softDeletes, ...settings } = parseOptions(options, given, owner)
  const { idField, loginField = 'email' } = settings
  const { fields, isFixed } = model

  for (const [option, field] of Object.entries({ ...settings, softDeletes })) {
    if (typeof field === 'string' && !fields.includes(field))
      throw badOption(`${owner} option "${option}"`, `names no field. The fields are: ${fields.join(', ')}`)
  }
  const usual = softDeletes === false ? [] : fields.filter(softDeleteKind)
  const deletedMarks = typeof softDeletes === 'string' ? [softDeletes] : usual
  if (softDeletes && deletedMarks.length === 0) {
    throw badOption(`${owner} option "softDeletes"`, 'finds no field such as deletedAt. Give the name of the field.')
  }
  const passwordField = settings.passwordField ?? passwordFieldsAmong(fields)[0]
  const rememberField = fields.find((field) => plainName(field) === 'remembertoken')
  // Without Fortify's fields, a user who has a second factor would pass for one who has none.
  const secondFactor = fields.filter((field) => /^twofactor(secret|confirmedat)$/.test(plainName(field)))
  const readByUs = [idField, loginField, passwordField, rememberField, ...secondFactor, ...deletedMarks]
  const needed = fields.filter((field) => readByUs.includes(field))

  const isLive = (row: Row): boolean => deletedMarks.every((mark) => [null, false, 0].includes(row[mark] as null))

  async function findMany(ids: string[]): Promise<User[]> {
    // A collation may match an id that is spelled differently, and that is someone else's.
    const wanted = new Set(ids)
    const rows = await model.byIds(idField, ids, needed)
    return rows.filter((row) => wanted.has(String(row[idField])) && isLive(row)) as User[]
  }
  const find = async (id: string): Promise<User | undefined> => (await findMany([String(id)]))[0]

  const byLogin = async (spellings: [string, string], search: Search): Promise<Row[]> =>
    (await model.byLogin(loginField, spellings, search, needed)).filter(isLive)

  const methods: OwnerProvider<User> = { find, findMany }
  if (fields.includes(loginField)) methods.findByEmail = findByLogin<User>(loginField, byLogin, settings.isActive)
  if (passwordField) {
    methods.updatePassword = (id, to, from) => model.update(idField, id, { field: passwordField, to, from })
  }
  if (rememberField) methods.updateRememberToken = (id, to) => model.update(idField, id, { field: rememberField, to })
  return {
    ...(settings as Partial<OwnerProvider<User>>),
    ...withShortcut(methods, { fixed: fixedWhile(isFixed) }),
    madeBy: owner,
    ...(model.warning && { warning: model.warning }),
  }
}
