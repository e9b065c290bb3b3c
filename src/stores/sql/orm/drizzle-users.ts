import type { OwnerProvider } from '../../../contracts/owner-provider.ts'
import { badOption } from '../../../values/option.ts'
import { hasMethods } from '../../genuine.ts'
import type { Row } from '../drivers/driver.ts'
import { type Database, driverFor } from '../drivers/index.ts'
import { fitsInteger, type Model, type OrmUsersOptions, ormProvider, UUID } from './provider.ts'

interface Column {
  dataType: string
  columnType: string
  getSQLType(): string
  mapToDriverValue(value: unknown): unknown
}

interface Query extends PromiseLike<Row[]> {
  where(test: object): Query
  $withCache?(on: false): Query
  getSQL(): { queryChunks: object[] }
}

interface Drizzle {
  select(): { from(table: object): Query }
  update(table: object): { set(values: Row): Query }
  $primary?: Drizzle
}

type Sql = (strings: TemplateStringsArray, ...values: unknown[]) => object

const COLUMNS = Symbol.for('drizzle:Columns')
/** D1 takes 100 values in a statement. */
const SQLITE_BATCH = 100

/** Drizzle's `sql` tag, made from the classes of one of its queries, since we must not import it. */
function sqlTag(query: Query): Sql {
  const sample = query.getSQL()
  const Statement = sample.constructor as new (chunks: unknown[]) => object
  const Text = sample.queryChunks[0]?.constructor as new (text: string) => object
  return (strings, ...values) => new Statement(strings.flatMap((text, at) => [new Text(text), values[at]]))
}

/** The id as its column's value, or nothing if the column cannot hold it. */
function asValue(column: Column, id: string): unknown[] {
  const type = column.getSQLType()
  const isPostgres = column.columnType.startsWith('Pg')
  const bits = isPostgres && !type.startsWith('big') ? (type.startsWith('small') ? 15 : 31) : 63
  if (column.dataType.startsWith('number')) return fitsInteger(id, Math.min(bits, 53)) ? [Number(id)] : []
  // From Drizzle 1.0, a bigint in string mode is `string int64`.
  if (/^(bigint|string u?int64)/.test(column.dataType))
    return fitsInteger(id, type.endsWith('unsigned') ? 64 : 63) ? [BigInt(id)] : []
  return (type === 'uuid' ? UUID.test(id) : !id.includes('\0')) ? [id] : []
}

function fixedness(db: object): () => boolean {
  try {
    return driverFor(db as Database).isFixed
  } catch {
    // This provider works over any driver of Drizzle's, also one that we cannot look into.
    return () => false
  }
}

function drizzleModel(db: Drizzle, table: object, columns: Record<string, Column>): Model {
  // A replica or a cache would let a user in who has just been blocked.
  const primary = (): Drizzle => db.$primary ?? db
  const sql = sqlTag(primary().select().from(table))
  const column = (field: string): Column => columns[field] as Column
  const encoded = (field: string, values: unknown[]): unknown[] =>
    values.map((value) => column(field).mapToDriverValue(value))
  const idsOf = (field: string, ids: readonly string[]): unknown[] =>
    encoded(
      field,
      ids.flatMap((id) => asValue(column(field), id)),
    )

  async function run(query: Query): Promise<Row[]> {
    try {
      return await (query.$withCache?.(false) ?? query)
    } catch (error) {
      // Drizzle's own error quotes the values, hashes included.
      throw Object(error).cause ?? error
    }
  }
  const select = (test: object): Promise<Row[]> => run(primary().select().from(table).where(test))

  return {
    fields: Object.keys(columns),
    isFixed: fixedness(db),
    async byIds(field, ids) {
      const values = idsOf(field, ids)
      const size = column(field).columnType.startsWith('SQLite') ? SQLITE_BATCH : values.length
      const batches = []
      while (values.length > 0) batches.push(select(sql`${column(field)} in ${values.splice(0, size)}`))
      return (await Promise.all(batches)).flat()
    },
    byLogin(field, spellings, search) {
      const [lowerCase, asTyped] = encoded(field, spellings)
      if (search === 'indexed') return select(sql`${column(field)} in ${[lowerCase, asTyped]}`)
      return select(sql`lower(${column(field)}) in (${lowerCase}, lower(${asTyped}))`)
    },
    async update(idField, id, { field, to, from }) {
      const [key] = idsOf(idField, [id])
      if (key === undefined || !column(field).dataType.startsWith('string')) return
      const isRow = sql`${column(idField)} = ${key}`
      const hasOld = from === null ? sql`${column(field)} is null` : sql`${column(field)} = ${from}`
      const test = from === undefined ? isRow : sql`${isRow} and ${hasOld}`
      await run(
        primary()
          .update(table)
          .set({ [field]: to })
          .where(test),
      )
    },
  }
}

/**
 * Reads users, or another kind of owner, from a Drizzle table. `auth.user` is the table's own typed row. It reads
 * from the primary, and passes by Drizzle's cache.
 *
 * @example
 * createSanctum({ store: sqlStore(db), users: drizzleUsers(db, users) })
 */
export function drizzleUsers<Table extends { $inferSelect: object }>(
  db: { select: unknown; update: unknown },
  table: Table,
  options?: OrmUsersOptions<Table['$inferSelect']>,
): OwnerProvider<Table['$inferSelect']> {
  const columns: Record<string, Column> | undefined = Object(table)[COLUMNS]
  if (!hasMethods(db, 'select', 'update'))
    throw badOption('the first argument of drizzleUsers', 'must be what drizzle() gave')
  if (!columns) throw badOption('the second argument of drizzleUsers', 'must be a table of your Drizzle schema')
  return ormProvider('drizzleUsers', drizzleModel(db as Drizzle, table, columns), options)
}
