import type { DialectName } from '../drivers/driver.ts'
import { type Field, type FieldType, indexName, propertyName, type Table } from './definition.ts'

// Each is what Prisma reads from the column that `migrate()` makes, so that it finds nothing to alter.
const ON_SERVERS = {
  ulid: 'String @db.Char(26)',
  string: 'String @db.VarChar(255)',
  hash: 'String @db.VarChar(64)',
  time: 'DateTime @db.Timestamp(0)',
  varchar64: 'String @db.VarChar(64)',
  varchar255: 'String @db.VarChar(255)',
  smallint: 'Int @db.SmallInt',
  integer: 'Int',
  bigint: 'BigInt',
}

const TYPES: Record<DialectName, Record<FieldType, string>> = {
  postgres: { ...ON_SERVERS, serial: 'BigInt', foreignId: 'BigInt', uuid: 'String @db.Uuid', text: 'String' },
  mysql: {
    ...ON_SERVERS,
    serial: 'BigInt @db.UnsignedBigInt',
    foreignId: 'BigInt @db.UnsignedBigInt',
    uuid: 'String @db.Char(36)',
    text: 'String @db.Text',
  },
  sqlite: {
    serial: 'Int',
    foreignId: 'Int',
    uuid: 'String',
    ulid: 'String',
    string: 'String',
    hash: 'String',
    time: 'DateTime',
    varchar64: 'String',
    varchar255: 'String',
    text: 'String',
    smallint: 'Int',
    integer: 'Int',
    bigint: 'BigInt',
  },
}

function fieldLine({ name, type, role }: Field, dialect: DialectName, width: number): string {
  const [scalar, native] = TYPES[dialect][type].split(' ')
  const attributes = [
    role === 'key' && '@id',
    type === 'serial' && '@default(autoincrement())',
    propertyName(name) !== name && `@map("${name}")`,
    native,
  ]
  const declared = `${scalar}${role === 'optional' ? '?' : ''}`
  return `${propertyName(name).padEnd(width)} ${declared.padEnd(9)} ${attributes.filter(Boolean).join(' ')}`.trimEnd()
}

function model(table: Table, dialect: DialectName): string {
  const [name, schema] = table.name.split('.').reverse()
  const width = Math.max(...table.fields.map((field) => propertyName(field.name).length))
  const index = (kind: 'index' | 'unique', on: readonly string[]): string =>
    `@@${kind}([${on.map(propertyName).join(', ')}], map: "${indexName(table, on, kind)}")`
  const fields = table.fields.map((field) => fieldLine(field, dialect, width))
  const attributes = [
    ...table.unique.map((column) => index('unique', [column])),
    ...table.indexes.map((on) => index('index', on)),
    `@@map("${name}")`,
    ...(schema ? [`@@schema("${schema}")`] : []),
  ]
  return `model ${table.model} {\n  ${fields.join('\n  ')}\n\n  ${attributes.join('\n  ')}\n}`
}

/** Models to append to `schema.prisma`. */
export function prismaSchema(tables: readonly Table[], dialect: DialectName): string {
  return tables.map((table) => model(table, dialect)).join('\n\n')
}
