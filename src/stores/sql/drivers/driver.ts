// One small interface over every driver. All that is set here is set for one statement, never for the app's handle.

import type { DialectName } from '../../../values/dialect.ts'

export type { DialectName }
export type Row = Record<string, unknown>

export interface Result {
  rows: Row[]
  /** How many rows a statement matched. It is only known for one that gives no rows. */
  changes: number
  /** MySQL only. */
  insertId?: unknown
}

/** How long a statement may wait. A driver follows what it can of this. */
export interface Waiting {
  /** The milliseconds after which no one wants the answer. */
  patience?: number | undefined
  /** On SQLite: fail at once if the file is locked. */
  unlessBusy?: boolean
}

export interface Driver {
  dialect: DialectName
  /** Whether a statement is sure to be a transaction of its own, and never part of one of the app's. */
  autocommits: boolean
  /** Whether it fails on a column of an unusual type, such as `interval`, unless that is selected as text. */
  readsFewTypes?: boolean
  /** Whether the handle reaches the same data, whichever request uses it. It is asked on every request. */
  isFixed(): boolean
  /**
   * Runs one statement with `?` placeholders. `hot` marks one of the few that run on every request, and are worth
   * preparing on the server. Prepared statements are kept only while the handle is fixed.
   */
  run(sql: string, values: readonly unknown[], hot: boolean, waiting?: Waiting): Promise<Result>
  /** Inside a transaction of the app's, it gives a function that tells, once, whether that was rolled back since. */
  watchTransaction?(): (() => boolean) | undefined
  /** The same driver with prepared statements of its own, which it always keeps. For one tenant's state alone. */
  forTenant?(): Driver
}

export const replacePlaceholders = (sql: string, next: () => string): string =>
  sql.replace(/"[^"]*"|'[^']*'|`[^`]*`|\?/g, (match) => (match === '?' ? next() : match))

/** With `$1`, `$2` and so on for placeholders, as PostgreSQL wants them. */
export function numbered(sql: string): string {
  let position = 0
  return replacePlaceholders(sql, () => `$${++position}`)
}

/** Many drivers have one method for statements that give rows, and another for those that count changes. */
export function givesRows(sql: string): boolean {
  const words = sql.replace(/"[^"]*"|'[^']*'|`[^`]*`|\/\*.*?\*\//g, '')
  return /^\s*(select|with|explain|pragma|show)\b|\sreturning\s/i.test(words)
}

export const writes = (sql: string): boolean => /^(insert|update|delete|create|alter) /.test(sql)

/** Whether SQLite found its file locked. */
export const isBusy = (error: unknown): boolean =>
  /SQLITE_BUSY|database is locked/.test(`${Object(error).code} ${Object(error).message}`)

/** Makes a row from its values in order. A column may have any name, `__proto__` included. */
export function toRow(
  names: readonly string[],
  values: ArrayLike<unknown>,
  read: (value: unknown, at: number) => unknown,
): Row {
  return Object.fromEntries(names.map((name, at) => [name, read(values[at], at)]))
}

/** An error with the server's code where pg and mysql2 have it, so that a deadlock is known for one on any driver. */
export function serverError(message: string, code: unknown): Error {
  return Object.assign(new Error(message), { code: String(code) === '1213' ? 'ER_LOCK_DEADLOCK' : code })
}
