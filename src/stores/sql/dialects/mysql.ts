// MySQL and MariaDB.
import { bound, type Clause, sql } from '../clause.ts'
import { indexName } from '../schema/definition.ts'
import { type ColumnType, type Dialect, type Hits, isNumeric, type Operand, type Runner } from './dialect.ts'
import * as standard from './standard.ts'

const KINDS = [
  ['integer', standard.INTEGER],
  ['number', /^(decimal|float|double)\b/],
  ['text', /^((var)?char|(tiny|medium|long)?text|enum)\b/],
  ['uuid', /^uuid$/],
  ['timestamp', /^(timestamp|datetime)\b/],
  ['date', /^date$/],
  ['json', /^json$/],
  ['binary', /^((var)?binary|(tiny|medium|long)?blob)\b/],
] as const

/** The second of January is past the start of a TIMESTAMP in every zone. */
const TIMESTAMP_RANGE = [Date.UTC(1970, 0, 2), Date.UTC(2038, 0, 19, 3, 14, 7)] as const

const quote = standard.quoteWith('`')

function inTable(select: string, table: string, ending = ''): Clause {
  const parts = table.split('.')
  const where = 'table_schema = coalesce(?, database()) and table_name = ?'
  return [`${select} where ${where} ${ending}`, [parts.at(-2) ?? null, parts.at(-1)]]
}

// A TIMESTAMP is read and written in the zone of the connection. `finish` asks for UTC, but MySQL before 8.0.17 takes
// no notice, and a proxy may drop the comment. So each value is converted too, by whatever zone is in effect.
const followsZone = ({ type }: ColumnType): boolean => type.startsWith('timestamp')

function asTime(column: Operand): string {
  const shown = `cast(${column.sql} as char)`
  if (!followsZone(column)) return shown
  // Unlike convert_tz, this is exact in the hour that comes twice. It gives 0 for a zero date, which stays as it is.
  const inUtc = `timestamp '1970-01-01 00:00:00' + interval nullif(unix_timestamp(${column.sql}), 0) second`
  return `coalesce(cast(${inUtc} as char), ${shown})`
}

function write(value: unknown, column: ColumnType): Clause {
  if (followsZone(column) && typeof value === 'string' && /^[1-9]\d{3}-[\d :.-]+$/.test(value)) {
    return ["convert_tz(?, '+00:00', @@session.time_zone)", [value]]
  }
  const { x, y } = Object(value)
  // mysql2 reads a point as such an object.
  if (column.type === 'point' && x !== undefined) return ['point(?, ?)', [x, y]]
  return bound(column.kind === 'json' && value !== null ? standard.jsonText(value) : standard.bindable(value))
}

function fromText(expression: string, column: ColumnType): string {
  // Compared with a string, an integer above 2^53 would be rounded.
  if (isNumeric(column)) return `cast(${expression} as unsigned)`
  const { collation } = column
  if (!collation) return expression
  // Unconverted, a character that the column cannot hold would be an error. On MySQL it still is one if a parameter
  // is converted directly, so the value becomes Unicode text first.
  return `convert(convert(${expression} using utf8mb4) using ${collation.split('_')[0]}) collate ${collation}`
}

// MySQL has no RETURNING. last_insert_id(n) hands back one number of this statement's own, whatever others add
// meanwhile. That is the count, and where both fit, also the time that is left.
const [HITS_ROOM, TIME_ROOM] = [2 ** 20, 2 ** 32]
const READ_END = 'select resets_at as ends from sanctum_throttles where id = ?'

async function countHits(db: Runner, { key, count, now, resetsAt }: Hits): ReturnType<Dialect['countHits']> {
  const integer = (value: number): Clause => ['cast(? as signed)', [value]]
  const [start, added, ends] = [integer(Math.floor(now)), integer(count), integer(resetsAt)]
  function telling(hits: Clause, end: Clause): Clause {
    const fits = sql`${hits} < ${String(HITS_ROOM)} and ${end} - ${start} between 0 and ${String(TIME_ROOM - 1)}`
    const told = sql`if(${fits}, ${hits} * ${String(TIME_ROOM)} + ${end} - ${start}, ${hits})`
    return sql`${hits} * sign(last_insert_id(${told}))`
  }
  const end = sql`if(resets_at <= ${start}, ${ends}, resets_at)`
  const { insertId } = await db.run(
    ...sql`insert into sanctum_throttles (id, hits, resets_at) values (${bound(key)}, ${telling(added, ends)}, ${ends})
      on duplicate key update hits = ${telling(sql`(if(resets_at <= ${start}, 0, hits) + ${added})`, end)}, resets_at = ${end}`,
  )
  const told = Number(insertId)
  if (told >= TIME_ROOM) return { hits: Math.floor(told / TIME_ROOM), resetsAt: Math.floor(now) + (told % TIME_ROOM) }
  return { hits: told, resetsAt: Number((await db.run(READ_END, [key])).rows[0]?.ends ?? resetsAt) }
}

export const mysql: Dialect = {
  name: 'mysql',

  describe: (table, asked) =>
    inTable(
      `select ${asked} as asked, ordinal_position as place, cast(column_name as char) as name, cast(column_type as char) as type,
      cast(collation_name as char) as collated, cast(column_default as char) as filling, cast(extra as char) as extra
      from information_schema.columns`,
      table,
    ),
  readColumn: (row) => ({
    name: String(row.name),
    type: String(row.type),
    kind: standard.kindOf(String(row.type), KINDS),
    castTo: String(row.type),
    collation: row.collated ? String(row.collated) : null,
    bits: standard.bitsOf(String(row.type)),
    // MariaDB gives the word NULL for no default.
    hasDefault: row.filling !== null && row.filling !== 'NULL',
    isGenerated: /(virtual|stored) generated|auto_increment/i.test(String(row.extra)),
  }),
  existing: (tables) => `select cast(table_name as char) as name from information_schema.tables
    where table_schema = database() and table_name in (${standard.literals(tables)})`,
  indexes: (table) =>
    inTable(
      'select cast(column_name as char) as first from information_schema.statistics',
      table,
      'and seq_in_index = 1',
    ),
  // MariaDB has no such indexes.
  indexesExpressions: false,

  keepsAnyValue: false,
  write,
  asText: (expression) => `cast(${expression} as char)`,
  asExactText: (expression) => `cast(cast(${expression} as char) as binary)`,
  asReadable: (column) => column.sql,
  asTime,
  timeRange: (column) => (followsZone(column) ? TIMESTAMP_RANGE : undefined),
  concat: (expressions) => `concat(${expressions.join(', ')})`,

  among(column, values) {
    const length = 2 ** Math.ceil(Math.log2(values.length))
    const padded = Array.from({ length }, (_, at) => values[at] ?? values[0])
    const placeholder = fromText('?', column)
    return [`${column.sql} in (${padded.map(() => placeholder)})`, padded]
  },
  follows: (column, id) => [`${column.sql} > ${fromText('?', column)}`, [id]],
  fromText,
  asOwnText: (expression) => `convert(${expression} using utf8mb4) collate utf8mb4_bin`,
  ignoresCase: ({ collation }) => collation?.endsWith('_ci') ?? false,
  isEarlier: standard.isEarlier,

  quote,
  // MariaDB reads the first comment and MySQL 8 the second.
  finish: (statement) =>
    statement.replace(
      /^(select|insert|update|delete) /,
      "/*M! set statement time_zone = '+00:00' for */ $1 /*+ SET_VAR(time_zone = '+00:00') */ ",
    ),
  maxColumns: 4096,
  returning: () => '',
  orReplace: (columns) => ` on duplicate key update ${columns.map((name) => `${name} = values(${name})`).join(', ')}`,
  // InnoDB locks in that order by itself.
  inIdOrder: (_table, _id, test) => test,
  atMost: (_table, _id, test, count) => sql`${test} limit ${String(count)}`,
  // Servers before MySQL 8 and MariaDB 10.6 read neither comment, and wait.
  skipLocked: 'for update /*!80001 skip locked */ /*M!100600 skip locked */',
  // Drivers do not agree on how to bind a limit, and the server keeps each text that it has prepared.
  firstRows: (count) => [`limit ${2 * 8 ** Math.max(1, Math.ceil(Math.log2(count / 2) / 3))}`, []],
  countHits,

  types: {
    serial: 'bigint unsigned not null auto_increment primary key',
    foreignId: 'bigint unsigned',
    uuid: 'char(36)',
    ulid: 'char(26)',
    string: 'varchar(255)',
    hash: 'varchar(64)',
    time: 'timestamp null',
    varchar64: 'varchar(64)',
    varchar255: 'varchar(255)',
    text: 'text',
    smallint: 'smallint',
    integer: 'integer',
    bigint: 'bigint',
  },
  create(table) {
    const keys = table.indexes.map((on) => `key ${quote(indexName(table, on, 'index'))} (${on.join(', ')})`)
    const create = standard.createTable(mysql, table, [...standard.uniqueConstraints(mysql, table), ...keys])
    return [`${create} default charset utf8mb4 collate ${table.isLaravels ? 'utf8mb4_unicode_ci' : 'utf8mb4_bin'}`]
  },
  // The server runs one statement on a table at a time.
  exclusively: (step) => step,
}
