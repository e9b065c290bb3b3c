// Values are sent as text and cast in SQL. Drivers and ORMs each have their own idea of how to send other types.
import { type Clause, sql } from '../clause.ts'
import { type ColumnType, type Dialect, isNumeric } from './dialect.ts'
import * as standard from './standard.ts'

const KINDS = [
  ['array', /\]$/],
  ['integer', standard.INTEGER],
  ['number', /^(numeric|real|double precision)\b/],
  ['text', /^(text|character( varying)?(\(\d+\))?|bpchar|(.+\.)?citext)$/],
  ['uuid', /^uuid$/],
  ['instant', /^timestamp(\(\d\))? with time zone$/],
  ['timestamp', /^timestamp(\(\d\))? without time zone$/],
  ['date', /^date$/],
  ['json', /^jsonb?$/],
  ['binary', /^bytea$/],
] as const

/** The types without a kind of their own that every ORM can read. */
const WIDELY_READ = /^(boolean|(text|character varying|uuid|boolean|smallint|integer|bigint|numeric).*\[\])$/

// `base` follows a domain down to the type beneath it.
const DESCRIBE = `attnum::int as place, attname::text as name, format_type(base.id, base.modifier) as type, format_type(base.id, -1) as bare,
  (select collnamespace::regnamespace::text || '.' || quote_ident(collname) from pg_collation c
    where c.oid = attcollation and collname <> 'default') as collated,
  atthasdef::int as filled, (attgenerated <> '' or attidentity <> '' or
    atthasdef and pg_get_serial_sequence(attrelid::regclass::text, attname) is not null)::int as computed
  from pg_attribute, lateral (
    with recursive chain (id, modifier, depth) as (
      select atttypid, atttypmod, 0 union all
      select typbasetype, typtypmod, depth + 1 from chain join pg_type t on t.oid = chain.id and typtype = 'd'
    ) select id, modifier from chain order by depth desc limit 1
  ) base
  where attrelid = to_regclass(?::text) and attnum > 0 and not attisdropped`

/** Any number would do, as long as every process uses the same. */
const MIGRATION_LOCK = 7_262_886_001

const quote = standard.quoteWith('"')

const parameter = ({ castTo }: ColumnType): string => (castTo === 'text' ? '?::text' : `?::text::${castTo}`)

/** https://www.postgresql.org/docs/current/arrays.html#ARRAYS-IO */
function arrayText(items: readonly unknown[], toText: (item: unknown) => string): string {
  const element = (item: unknown): string => {
    if (item === null || item === undefined) return 'null'
    return Array.isArray(item) ? arrayText(item, toText) : `"${toText(item).replace(/["\\]/g, '\\$&')}"`
  }
  return `{${items.map(element).join(',')}}`
}

const INTERVAL_UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds', 'milliseconds']

/** The objects here are those that `pg` makes of an interval, a point and a circle. */
function valueText(value: unknown, castTo: string): string {
  if (/^jsonb?\b/.test(castTo)) return standard.jsonText(value)
  if (typeof value !== 'object') return String(value)
  if (standard.isBinary(value)) return `\\x${standard.bytesOf(value).toString('hex')}`
  if (value instanceof Date) return value.toISOString()
  const parts = value as Record<string, unknown>
  const { x, y, radius } = parts
  if (castTo.startsWith('interval')) return INTERVAL_UNITS.map((unit) => `${parts[unit] ?? 0} ${unit}`).join(' ')
  if (castTo.startsWith('point')) return `(${x},${y})`
  return castTo.startsWith('circle') ? `<(${x},${y}),${radius}>` : JSON.stringify(value)
}

function write(value: unknown, column: ColumnType): Clause {
  if (value === null) return [parameter(column), [null]]
  const toText = (each: unknown): string => valueText(each, column.castTo)
  const text = column.kind === 'array' && Array.isArray(value) ? arrayText(value, toText) : toText(value)
  return [parameter(column), [text]]
}

const isComparable = (column: ColumnType): boolean => isNumeric(column) || ['text', 'uuid'].includes(column.kind)

function fromText(expression: string, column: ColumnType): string {
  const text = `${expression}::text collate "C"`
  if (isNumeric(column)) {
    const isLong = `${text} ~ '^[0-9]{19}$' and ${text} <= '9223372036854775807'`
    return `case when ${text} ~ '^[0-9]{1,18}$' or ${isLong} then ${expression}::text::bigint end`
  }
  if (column.kind === 'uuid') {
    return `case when ${text} ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' then ${expression}::text::uuid end`
  }
  // An index serves only comparisons in its own collation.
  return `${expression}::text::${column.castTo} collate ${column.collation ?? '"default"'}`
}

export const postgres: Dialect = {
  name: 'postgres',

  describe: (table, asked) => [`select ${asked} as asked, ${DESCRIBE}`, [quote(table)]],
  readColumn: (row) => ({
    name: String(row.name),
    type: String(row.type),
    kind: standard.kindOf(String(row.type), KINDS),
    castTo: String(row.bare),
    collation: row.collated ? String(row.collated) : null,
    bits: standard.bitsOf(String(row.type)),
    hasDefault: Number(row.filled) === 1,
    isGenerated: Number(row.computed) === 1,
  }),
  existing: (tables) =>
    `select name from unnest(array[${standard.literals(tables)}]) name where to_regclass(name) is not null`,
  indexes: (table) => [
    'select pg_get_indexdef(indexrelid, 1, true) as first from pg_index where indrelid = to_regclass(?::text) and indisvalid',
    [quote(table)],
  ],
  indexesExpressions: true,

  keepsAnyValue: false,
  write,
  asText: (expression) => `${expression}::text`,
  asExactText: (expression) => `${expression}::text collate "C"`,
  asReadable(column, driver) {
    const isRare = (column.kind === 'other' || column.kind === 'array') && !WIDELY_READ.test(column.type)
    return driver.readsFewTypes && isRare ? `${column.sql}::text` : column.sql
  },
  // As text, since infinity does not survive JSON.
  asTime: (column) => `date_part('epoch', ${column.sql})::text`,
  readTime: (seconds) => Math.round(Number(seconds) * 1000),
  concat: standard.concat,

  among(column, values) {
    // A value that an enum lacks would be an error.
    const [left, type] = isComparable(column) ? [column.sql, column.castTo] : [`${column.sql}::text`, 'text']
    if (values.length === 1) return [`${left} = ?::text::${type}`, values]
    // PostgreSQL plans a prepared `any` afresh for each short list. The subquery hides the length from it.
    return [`${left} = any((select ?::text::${type}[])::${type}[])`, [arrayText(values, String)]]
  },
  follows: (column, id) => [`${column.sql} > ${parameter(column)}`, [id]],
  fromText,
  asOwnText: (expression) => `${expression}::text collate "default"`,
  // The type's name has a schema where that is not in the search path. Its `=` is then not found either.
  ignoresCase: ({ type }) => type === 'citext',
  isEarlier: standard.isEarlier,

  quote,
  finish: (statement) => statement,
  maxColumns: 1664,
  returning: standard.returning,
  orReplace: standard.orReplace,
  inIdOrder: (table, id, test) => sql`${id} in (select ${id} from ${table} where ${test} order by ${id} for update)`,
  atMost: (table, id, test, count) =>
    sql`${id} = any(array(select ${id} from ${table} where ${test} limit ${String(count)}))`,
  skipLocked: 'for update skip locked',
  firstRows: (count) => ['limit ?::text::bigint', [String(count)]],
  countHits: standard.countHits,

  types: {
    serial: 'bigserial primary key',
    foreignId: 'bigint',
    uuid: 'uuid',
    ulid: 'char(26)',
    string: 'varchar(255)',
    hash: 'varchar(64)',
    time: 'timestamp(0) without time zone',
    varchar64: 'varchar(64)',
    varchar255: 'varchar(255)',
    text: 'text',
    smallint: 'smallint',
    integer: 'integer',
    bigint: 'bigint',
  },
  // As one step they are one transaction: a run that is cut short leaves no table without its indexes.
  create: (table) => [
    [
      standard.createTable(postgres, table, standard.uniqueConstraints(postgres, table)),
      ...table.indexes.map((on) => standard.createIndex(postgres, table, on, 'index')),
    ].join(';\n'),
  ],
  // Without the lock, the loser of a race to create a table can leave a second sequence behind. The lock ends with the
  // statement, so it works through PgBouncer too.
  exclusively: (step) => `do $$ begin perform pg_advisory_xact_lock(${MIGRATION_LOCK});\n${step};\nend $$`,
}
