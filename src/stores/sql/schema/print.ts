import { DIALECTS } from '../dialects/index.ts'
import type { DialectName } from '../drivers/driver.ts'
import {
  addedTables,
  RECORD_VERSION,
  type Table,
  type TokenTableSettings,
  tokenTable,
  VERSIONED_TABLES,
  wantsTextIds,
} from './definition.ts'
import { drizzleSchema } from './drizzle.ts'
import { prismaSchema } from './prisma.ts'

export const SCHEMA_FORMATS = ['prisma', 'drizzle', 'sql'] as const
export type SchemaFormat = (typeof SCHEMA_FORMATS)[number]

function sqlSchema(tables: readonly Table[], dialect: DialectName): string {
  return `${[...tables.flatMap(DIALECTS[dialect].create), RECORD_VERSION].join(';\n\n')};`
}

const PRINTERS = { prisma: prismaSchema, drizzle: drizzleSchema, sql: sqlSchema }

/** The tables that `migrate()` makes in an empty database with these options of `sqlStore`. */
export function schemaTables(options: Partial<TokenTableSettings> = {}): Table[] {
  const { table = 'personal_access_tokens', ownerIdType = 'bigint', idField = 'id', idType } = options
  const settings = { table, ownerIdType, idField, idType }
  return [tokenTable(settings), ...VERSIONED_TABLES, ...addedTables(wantsTextIds(settings))]
}

/** Those tables as text for an ORM's schema, or as SQL. It has no final line break. */
export function printSchema(format: SchemaFormat, dialect: DialectName, options?: Partial<TokenTableSettings>): string {
  return PRINTERS[format](schemaTables(options), dialect)
}
