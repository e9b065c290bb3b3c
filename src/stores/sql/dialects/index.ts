// Everything that the three SQL dialects spell differently. Conversions happen in SQL, so that no result depends on
// the app's type parsers or on the time zone of a process, a connection or a server.
import { parseInstant } from '../../../values/instant.ts'
import type { DialectName } from '../drivers/index.ts'

/** A piece of SQL with `?` placeholders, and their values. */
export type Clause = readonly [sql: string, values: readonly unknown[]]

export function allOf(...clauses: Clause[]): Clause {
  return [clauses.map(([sql]) => sql).join(' and '), clauses.flatMap(([, values]) => values)]
}

export interface Dialect {
  name: DialectName
  quote(identifier: string): string
  /** Selects `name`, `type` and, on MySQL, `collated` of each column of a table. No rows means no table. */
  describe(table: string): Clause
  /** An integer or UUID column as text. */
  asText(column: string): string
  /** A date column, in the form that `readTime` takes. */
  asTime(column: string): string
  /** NaN for a value that is no date. */
  readTime(value: unknown): number
  /** What follows `2037-01-01 00:00:00` to mark it as UTC. */
  utcSuffix: string
  /** `column` is one of `values`. Lists of many lengths share few statement texts. */
  among(column: string, values: readonly string[], integers: boolean): Clause
  /** `column` holds just this text, whatever its collation makes of case, accents and trailing spaces. */
  exactly(column: string, value: string): Clause
  /** The statement as it must be sent. */
  finish(sql: string): string
}

const quoteWith = (mark: string) => (identifier: string) =>
  identifier
    .split('.')
    .map((part) => mark + part.replaceAll(mark, mark + mark) + mark)
    .join('.')

const readText = (value: unknown): number => (typeof value === 'string' ? parseInstant(value) : Number.NaN)

const postgres: Dialect = {
  name: 'postgres',
  quote: quoteWith('"'),
  describe: (table) => [
    `select attname::text as name, format_type(atttypid, atttypmod) as type from pg_attribute
     where attrelid = to_regclass(?) and attnum > 0 and not attisdropped order by attnum`,
    [postgres.quote(table)],
  ],
  asText: (column) => `${column}::text`,
  asTime: (column) => `date_part('epoch', ${column})`,
  readTime: (seconds) => Math.round(Number(seconds) * 1000),
  utcSuffix: '+00',
  // PostgreSQL plans a prepared `any` afresh for each short list. The subquery hides the length from it.
  among(column, values, integers) {
    if (values.length === 1) return [`${column} = ?`, values]
    return [`${column} = any(${integers ? '(select ?::bigint[])::bigint[]' : '?'})`, [values]]
  },
  exactly: (column, value) => [`${column} = ?`, [value]],
  finish: (sql) => sql,
}

const mysql: Dialect = {
  name: 'mysql',
  quote: quoteWith('`'),
  describe: (table) => [
    `select cast(column_name as char) as name, cast(column_type as char) as type,
     cast(collation_name as char) as collated from information_schema.columns
     where table_schema = coalesce(?, database()) and table_name = ? order by ordinal_position`,
    [table.split('.').at(-2) ?? null, table.split('.').at(-1)],
  ],
  asText: (column) => `cast(${column} as char)`,
  asTime: (column) => `cast(${column} as char)`,
  readTime: readText,
  utcSuffix: '',
  among(column, values, integers) {
    const padded = Array.from({ length: 2 ** Math.ceil(Math.log2(values.length)) }, (_, at) => values[at] ?? values[0])
    // Compared with a string, an integer above 2^53 would be rounded.
    return [`${column} in (${padded.map(() => (integers ? 'cast(? as unsigned)' : '?'))})`, padded]
  },
  // The first test is for the index.
  exactly: (column, value) => [
    `${column} = ? and cast(cast(${column} as char) as binary) = cast(? as binary)`,
    [value, value],
  ],
  // TIMESTAMP columns follow the connection's zone. MariaDB reads the first comment and MySQL 8 the second.
  finish: (sql) =>
    sql.replace(
      /^(select|insert|update|delete) /,
      "/*M! set statement time_zone = '+00:00' for */ $1 /*+ SET_VAR(time_zone = '+00:00') */ ",
    ),
}

const sqlite: Dialect = {
  name: 'sqlite',
  quote: quoteWith('"'),
  describe: (table) => ['select name, lower(type) as type from pragma_table_info(?)', [table]],
  asText: (column) => `cast(${column} as text)`,
  asTime: (column) => column,
  readTime: readText,
  utcSuffix: '',
  among: (column, values) =>
    values.length === 1
      ? [`${column} = ?`, values]
      : [`${column} in (select value from json_each(?))`, [JSON.stringify(values)]],
  exactly: (column, value) => [`${column} = ? and cast(${column} as text) = ? collate binary`, [value, value]],
  finish: (sql) => sql,
}

export const DIALECTS: Record<DialectName, Dialect> = { postgres, mysql, sqlite }
