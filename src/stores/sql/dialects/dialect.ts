// Everything that the SQL dialects spell differently. Conversions happen in SQL, so that no result depends on an ORM,
// on the app's type parsers, or on the time zone of a process, a connection or a server.
import type { Clause } from '../clause.ts'
import type { DialectName, Driver, Result, Row } from '../drivers/driver.ts'
import type { FieldType, Table } from '../schema/definition.ts'

/** `number` is any other numeric type. `instant` is a timestamp that knows its time zone. */
export type Kind =
  'integer' | 'number' | 'text' | 'uuid' | 'timestamp' | 'instant' | 'date' | 'json' | 'binary' | 'array' | 'other'

/** What the database says of a column's type. A domain is described by the type beneath it. */
export interface ColumnType {
  /** As the database spells it, such as `character varying(64)`. */
  type: string
  kind: Kind
  /** The type without a length, which a cast would cut a value down to. */
  castTo: string
  collation: string | null
  /** Of an integer: how many bits hold its size. */
  bits?: number
}

export interface Described extends ColumnType {
  name: string
  hasDefault: boolean
  /** The database computes or counts it, so it is never copied from another row. */
  isGenerated: boolean
}

/** A column or another expression, ready to be put in a statement. */
export interface Operand extends ColumnType {
  sql: string
}

export const textOperand = (sql: string): Operand => ({
  sql,
  type: 'text',
  kind: 'text',
  castTo: 'text',
  collation: null,
})

export const integerOperand = (sql: string): Operand => ({
  sql,
  type: 'bigint',
  kind: 'integer',
  castTo: 'bigint',
  collation: null,
})

export const isNumeric = ({ kind }: ColumnType): boolean => kind === 'integer' || kind === 'number'

export const isTime = ({ kind }: ColumnType): boolean => kind === 'timestamp' || kind === 'instant' || kind === 'date'

/** What a dialect needs of a connection, where one job takes it several statements. */
export interface Runner {
  run(sql: string, values?: readonly unknown[]): Promise<Result>
}

export interface Hits {
  key: string
  count: number
  now: number
  /** The end of the window, if these hits open one. */
  resetsAt: number
}

/** For asking whether a column holds an earlier time: that time as a clock shows it, and the whole test for numbers. */
export interface EarlierTests {
  wallClock: Clause
  asNumber: Clause
}

interface Catalogue {
  /**
   * Selects a row for each column of a table, for `readColumn`. No rows means no table. Each row has its `place` in
   * the table and repeats `asked`, so that the questions about several tables can be one union.
   */
  describe(table: string, asked: number): Clause
  readColumn(row: Row): Described
  /** Selects the `name` of each of these tables that exists. The names are ours, and need no quotes. */
  existing(tables: readonly string[]): string
  /** Selects the `first` column or expression of each index of a table. */
  indexes(table: string): Clause
  /** Whether an index can be on `lower(column)`. */
  indexesExpressions: boolean
  /** Selects a row if the id of a deleted row can be given to a new one. */
  reusesIds?(table: string, column: string): Clause
}

interface Values {
  /** Whether a column can hold values that are not of its type. */
  keepsAnyValue: boolean
  /** A value for a column of this type. */
  write(value: unknown, column: ColumnType): Clause
  asText(expression: string): string
  /** As text that is compared byte for byte, whatever the collation makes of case, accents and trailing spaces. */
  asExactText(expression: string): string
  /** A column of the app's, in a form that the driver can read. */
  asReadable(column: Operand, driver: Driver): string
  /** A column that has a time type, as text that `readTime` takes. */
  asTime(column: Operand): string
  /** Gives what the column's clock shows, in milliseconds. Without it, times are read as any text is. */
  readTime?(text: string): number
  /** The first and last time that a column can hold, if it is narrow. */
  timeRange?(column: ColumnType): readonly [number, number] | undefined
  concat(expressions: readonly string[]): string
}

interface Tests {
  /** `column` is one of `values`, which it can all hold. Lists of many lengths share few statement texts. */
  among(column: Operand, values: readonly string[]): Clause
  /** `column` comes after `id`, which it can hold. */
  follows(column: Operand, id: string): Clause
  /**
   * Text as a value that the index of `column` can look up. Text that cannot be of that type gives no error. It may
   * match a row wrongly, so compare what is found.
   */
  fromText(expression: string, column: ColumnType): string
  /** Text as a value that an index of one of our own tables can look up. */
  asOwnText(expression: string): string
  ignoresCase(column: ColumnType): boolean
  isEarlier(column: Operand, tests: EarlierTests): Clause
}

interface Statements {
  quote(identifier: string): string
  /** The statement as it must be sent. */
  finish(sql: string): string
  /** The most columns that one statement may select. */
  maxColumns: number
  /** The ending of an insert that selects something from the new row. It is empty where there is none. */
  returning(selected: string): string
  /** The ending of an insert that overwrites these columns where the id is taken. */
  orReplace(columns: readonly string[]): string
  /** A test for a write of many rows. It locks them in id order, so that two such writes do not deadlock. */
  inIdOrder(table: string, id: string, test: Clause): Clause
  /** A test for a delete of some of the rows that pass `test`. Nothing may follow it. */
  atMost(table: string, id: string, test: Clause, count: number): Clause
  /** The ending of a select that locks its rows, and leaves out those that are locked. SQLite locks no single rows. */
  skipLocked?: string
  /** The ending of a select that gives at least its first `count` rows. All counts share a few statement texts. */
  firstRows(count: number): Clause
  /** Atomically adds to a row of `sanctum_throttles`. */
  countHits(db: Runner, hits: Hits): Promise<{ hits: number; resetsAt: number }>
}

interface Creation {
  /** Column types as Laravel's schema builder writes them. */
  types: Record<FieldType, string>
  create(table: Table): string[]
  /** A step of a migration as one statement, which does not overlap with another process's. */
  exclusively(step: string): string
}

export interface Dialect extends Catalogue, Values, Tests, Statements, Creation {
  name: DialectName
}
