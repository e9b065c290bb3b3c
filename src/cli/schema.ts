// Prints our tables for another tool to create. The database is only read, and need not be there.
import type { Env } from '../env/variables.ts'
import { instanceOf } from '../instance.ts'
import { connect } from '../stores/sql/connection.ts'
import type { Database, DialectName } from '../stores/sql/drivers/index.ts'
import type { TokenTableSettings } from '../stores/sql/schema/definition.ts'
import { printSchema, type SchemaFormat } from '../stores/sql/schema/print.ts'
import type { OwnerIdType } from '../stores/sql/schema.ts'
import { tokenSourceOf } from '../stores/sql/source.ts'
import { loadConfig } from './config.ts'
import { columnsOf, openDatabase, ownerIdTypeOf } from './database.ts'
import { explain, UsageError } from './failure.ts'
import { findUsers } from './install/users.ts'
import { findOrm } from './orm.ts'
import { ownerIdTypeFor } from './owner-ids.ts'
import { addressOf, type Flags, sourceOf } from './source.ts'
import { print, printJson, tell } from './terminal.ts'

interface SchemaFlags extends Flags {
  format?: SchemaFormat
  dialect?: DialectName
}

interface Target {
  dialect: DialectName | undefined
  /** What the config file or the flags say. */
  stated: Partial<TokenTableSettings>
  open?(): Database
  /** What the tables of a config's own providers tell. */
  findOwnerIdType?(): Promise<OwnerIdType | undefined>
}

async function targetOfConfig(config: string): Promise<Target> {
  const instance = instanceOf((await loadConfig(config)).sanctum)
  const source = tokenSourceOf(instance.settings.store)
  if (!source) throw new Error(`The store of ${config} is no sqlStore, so it has no tables.`)
  const { database, table, idField, idType, ownerIdType } = source
  return {
    dialect: connect(database).dialect.name,
    // `bigint` is the default, so it may never have been chosen.
    stated: { table, idField, idType, ownerIdType: ownerIdType === 'bigint' ? undefined : ownerIdType },
    open: () => database,
    findOwnerIdType: () => ownerIdTypeFor(instance),
  }
}

function targetOfFlags(flags: SchemaFlags, env: Env): Target {
  const { table, idField, idType, ownerIdType } = flags
  const address = addressOf(flags, env)
  const stated = { table, idField, idType, ownerIdType }
  return { dialect: address?.dialect, stated, open: address && (() => openDatabase(address, 'pretend')) }
}

/** The kinds of id that the tables have already. A schema that said otherwise would make its tool alter them. */
async function withFoundIds(db: Database, target: Target, usersTable?: string): Promise<Target['stated']> {
  const { stated } = target
  const tokens = await columnsOf(db, stated.table ?? 'personal_access_tokens')
  const typeOf = (column?: { type: string }): OwnerIdType | undefined => column && ownerIdTypeOf(column.type)
  const ownerIdType =
    stated.ownerIdType ??
    typeOf(tokens.get('tokenable_id')) ??
    (await target.findOwnerIdType?.()) ??
    typeOf(await findUsers(db, usersTable).then(({ columns, key = 'id' }) => columns.get(key)))
  const found = ownerIdTypeOf(tokens.get(stated.idField ?? 'id')?.type)
  return {
    ...stated,
    idType: stated.idType ?? (found === 'string' ? undefined : found),
    ownerIdType,
  }
}

export async function schema(flags: SchemaFlags): Promise<void> {
  const { config, env } = sourceOf(flags)
  const orm = findOrm()
  const target = config ? await targetOfConfig(config) : targetOfFlags(flags, env)
  const dialect = flags.dialect ?? target.dialect ?? orm?.dialect
  if (!dialect) throw new UsageError('Found no sanctum.config.ts and no DATABASE_URL. Give --dialect or --database.')

  let settings = target.stated
  try {
    if (target.open) settings = await withFoundIds(target.open(), target, flags.usersTable)
    const wayOut = config ? "set sqlStore's ownerIdType" : 'give --owner-id-type'
    if (!settings.ownerIdType) tell(`The owners' ids are taken for integers. If not, ${wayOut}.`)
  } catch (error) {
    tell(`warning: The kinds of id could not be checked against the database. ${explain(error)}`)
  }

  const format = flags.format ?? orm?.format ?? 'sql'
  const text = printSchema(format, dialect, settings)
  if (flags.json) printJson({ format, dialect, schema: text })
  // Prisma's is added to a file, whose last line may not be ended.
  else print(...(format === 'prisma' ? [''] : []), ...text.split('\n'))
}
