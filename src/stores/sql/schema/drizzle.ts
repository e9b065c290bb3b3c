import type { DialectName } from '../drivers/driver.ts'
import { type Field, type FieldType, indexName, propertyName, type Table } from './definition.ts'

/** A column builder of Drizzle's, and its options. */
type Builder = readonly [name: string, options?: string]

interface Flavour {
  /** Its functions are `pgTable` and `pgSchema`, from `drizzle-orm/pg-core`. */
  prefix: string
  unique: string
  /** What makes a serial the key. */
  serialKey: string
  /** Each is what drizzle-kit reads from the column that `migrate()` makes, so that it finds nothing to alter. */
  types: Record<FieldType, Builder>
}

const ON_SERVERS = {
  ulid: ['char', 'length: 26'],
  string: ['varchar', 'length: 255'],
  hash: ['varchar', 'length: 64'],
  varchar64: ['varchar', 'length: 64'],
  varchar255: ['varchar', 'length: 255'],
  text: ['text'],
  smallint: ['smallint'],
  bigint: ['bigint', "mode: 'number'"],
} as const

const FLAVOURS: Record<DialectName, Flavour> = {
  postgres: {
    prefix: 'pg',
    unique: 'unique',
    serialKey: '.primaryKey()',
    types: {
      ...ON_SERVERS,
      serial: ['bigserial', "mode: 'bigint'"],
      foreignId: ['bigint', "mode: 'bigint'"],
      uuid: ['uuid'],
      time: ['timestamp', 'precision: 0'],
      integer: ['integer'],
    },
  },
  mysql: {
    prefix: 'mysql',
    unique: 'unique',
    serialKey: '.autoincrement().primaryKey()',
    types: {
      ...ON_SERVERS,
      serial: ['bigint', "mode: 'bigint', unsigned: true"],
      foreignId: ['bigint', "mode: 'bigint', unsigned: true"],
      uuid: ['char', 'length: 36'],
      time: ['timestamp'],
      integer: ['int'],
    },
  },
  sqlite: {
    prefix: 'sqlite',
    unique: 'uniqueIndex',
    serialKey: '.primaryKey({ autoIncrement: true })',
    types: {
      serial: ['integer'],
      foreignId: ['integer'],
      uuid: ['text'],
      ulid: ['text'],
      string: ['text'],
      hash: ['text'],
      time: ['numeric'],
      varchar64: ['text', 'length: 64'],
      varchar255: ['text', 'length: 255'],
      text: ['text'],
      smallint: ['integer'],
      integer: ['integer'],
      bigint: ['integer'],
    },
  },
}

/** A module for the app's schema folder. */
export function drizzleSchema(tables: readonly Table[], dialect: DialectName): string {
  const { prefix, unique, serialKey, types } = FLAVOURS[dialect]
  const imports = new Set<string>()
  function imported(name: string): string {
    imports.add(name)
    return name
  }

  function column({ name, type, role }: Field): string {
    const [builder, options] = types[type]
    const ending = type === 'serial' ? serialKey : { key: '.primaryKey()', required: '.notNull()', optional: '' }[role]
    return `${propertyName(name)}: ${imported(builder)}('${name}'${options ? `, { ${options} }` : ''})${ending},`
  }

  function index(table: Table, kind: 'index' | 'unique', on: readonly string[]): string {
    const columns = on.map((name) => `table.${propertyName(name)}`).join(', ')
    return `${imported(kind === 'unique' ? unique : 'index')}('${indexName(table, on, kind)}').on(${columns}),`
  }

  function declaration(table: Table): string {
    const [name, schema] = table.name.split('.').reverse()
    const isDefault = !schema || schema === 'public'
    const create = isDefault ? imported(`${prefix}Table`) : `${imported(`${prefix}Schema`)}('${schema}').table`
    const columns = `{\n  ${table.fields.map(column).join('\n  ')}\n}`
    const indexes = [
      ...table.unique.map((each) => index(table, 'unique', [each])),
      ...table.indexes.map((on) => index(table, 'index', on)),
    ]
    const extra = indexes.length > 0 ? `, (table) => [\n  ${indexes.join('\n  ')}\n]` : ''
    const variable = table.isLaravels ? 'personalAccessTokens' : propertyName(table.name)
    return `export const ${variable} = ${create}('${name}', ${columns}${extra})`
  }

  const declarations = tables.map(declaration)
  return [`import { ${[...imports].sort().join(', ')} } from 'drizzle-orm/${prefix}-core'`, ...declarations].join(
    '\n\n',
  )
}
