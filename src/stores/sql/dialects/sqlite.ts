// SQLite, libSQL and Cloudflare D1. A column's type is only a preference here: it can hold any value.
import { bound, sql } from '../clause.ts'
import type { Dialect } from './dialect.ts'
import * as standard from './standard.ts'

// `numeric` is no number here: it is what Drizzle calls a datetime.
const KINDS = [
  ['integer', standard.INTEGER],
  ['number', /^(real|float|double)\b/],
  ['text', /char|text|clob|^uuid$/],
  ['timestamp', /^(timestamp|datetime)/],
  ['binary', /^blob$/],
] as const

const asText = (expression: string): string => `cast(${expression} as text)`

export const sqlite: Dialect = {
  name: 'sqlite',

  describe: (table, asked) => [
    `select ${asked} as asked, cid as place, name, lower(type) as type, dflt_value is not null as filled, pk
    from pragma_table_info(?)`,
    [table],
  ],
  readColumn: (row) => ({
    name: String(row.name),
    type: String(row.type),
    kind: standard.kindOf(String(row.type), KINDS),
    castTo: String(row.type),
    collation: null,
    bits: standard.INTEGER.test(String(row.type)) ? 63 : undefined,
    hasDefault: Number(row.filled) === 1,
    isGenerated: Number(row.pk) === 1 && row.type === 'integer',
  }),
  existing: (tables) => `select name from sqlite_master where name in (${standard.literals(tables)})`,
  // An index on an expression has no column, so its SQL is read instead.
  indexes: (table) => [
    `select coalesce(i.name, substr(m.sql, instr(m.sql, '(') + 1)) as first
    from pragma_index_list(?) l join pragma_index_info(l.name) i left join sqlite_master m on m.name = l.name
    where i.seqno = 0`,
    [table],
  ],
  indexesExpressions: true,
  // https://www.sqlite.org/autoinc.html
  reusesIds: (table, column) => [
    `select m.name from sqlite_master m join pragma_table_info(?) c
    where lower(m.name) = lower(?) and m.type = 'table' and c.name = ? and c.pk = 1 and lower(c.type) = 'integer'
    and m.sql not like '%autoincrement%' and m.sql not like '%without rowid%'`,
    [table, table, column],
  ],

  keepsAnyValue: true,
  write(value) {
    // Drivers bind every number as a float, which a text column would keep as 7.0.
    return Number.isSafeInteger(value) ? ['cast(? as integer)', [value]] : bound(standard.bindable(value))
  },
  asText,
  asExactText: (expression) => `${asText(expression)} collate binary`,
  asReadable: (column) => column.sql,
  asTime: (column) => asText(column.sql),
  concat: standard.concat,

  // One placeholder for the whole list, since D1 allows only 100.
  among: (column, values) =>
    values.length === 1
      ? [`${column.sql} = ?`, values]
      : [`${column.sql} in (select value from json_each(?))`, [JSON.stringify(values)]],
  follows: (column, id) => [`${column.sql} > ?`, [id]],
  fromText: asText,
  asOwnText: asText,
  ignoresCase: () => false,
  isEarlier: (column, { wallClock, asNumber }) =>
    sql`case when typeof(${column.sql}) = 'text' then coalesce(datetime(${column.sql}), '') < ${wallClock} else ${asNumber} end`,

  quote: standard.quoteWith('"'),
  finish: (statement) => statement,
  // The limit of D1: https://developers.cloudflare.com/d1/platform/limits/
  maxColumns: 100,
  returning: standard.returning,
  orReplace: standard.orReplace,
  // There is one writer at a time.
  inIdOrder: (_table, _id, test) => test,
  atMost: (table, id, test, count) => sql`${id} in (select ${id} from ${table} where ${test} limit ${String(count)})`,
  firstRows: (count) => ['limit cast(? as integer)', [count]],
  countHits: standard.countHits,

  types: {
    // drizzle-kit sees this word only in capitals, and would rebuild the table.
    serial: 'integer primary key AUTOINCREMENT not null',
    foreignId: 'integer',
    uuid: 'varchar',
    ulid: 'varchar',
    string: 'varchar',
    hash: 'varchar',
    time: 'datetime',
    varchar64: 'varchar(64)',
    varchar255: 'varchar(255)',
    text: 'text',
    // Prisma cannot read a smallint here, and would rebuild the table.
    smallint: 'integer',
    integer: 'integer',
    bigint: 'bigint',
  },
  create: (table) => [
    standard.createTable(sqlite, table),
    ...table.unique.map((name) => standard.createIndex(sqlite, table, [name], 'unique')),
    ...table.indexes.map((on) => standard.createIndex(sqlite, table, on, 'index')),
  ],
  exclusively: (step) => step,
}
