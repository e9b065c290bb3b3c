// Raw statements are never cached by Accelerate, and never see an extension's rules for models.
import { badOption } from '../../../values/option.ts'
import { genuine } from '../../genuine.ts'
import { type DialectName, type Driver, givesRows, isBusy, numbered, type Row, serverError } from './driver.ts'
import { type Pg, pgFixedness, searchPathOf } from './pg.ts'

export interface Prisma {
  $queryRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown>
  $executeRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown>
  $transaction?(statements: PromiseLike<unknown>[]): Promise<unknown[]>
  /** What the extension for read replicas adds. */
  $primary?: unknown
  _activeProvider?: string
  _engineConfig?: { adapter?: Adapter; accelerateUrl?: string }
  _originalClient?: { _appliedParent?: unknown; _middlewares?: { length(): number } }
}

interface Adapter {
  adapterName?: string
  externalPool?: Pg | null
  options?: { schema?: string }
}

const DIALECTS: Record<string, DialectName> = { postgresql: 'postgres', mysql: 'mysql', sqlite: 'sqlite' }

/** A PrismaClient is itself a Proxy. It remembers which, so neither an app's Proxy nor `$extends` passes for it. */
export function prismaFixedness(db: Prisma): () => boolean {
  const original = db._originalClient
  if (original?._appliedParent !== db) return () => false
  const tests = [
    genuine(original, { mark: '_executeRequest', methods: ['$queryRawUnsafe', '$executeRawUnsafe', '_request'] }),
    () => !original._middlewares?.length(),
  ]
  const adapter = db._engineConfig?.adapter
  if (adapter) tests.push(genuine(adapter, { state: 'adapterName', methods: ['connect'] }))
  if (adapter && !adapter.adapterName?.startsWith('@prisma/adapter-')) return () => false
  if (adapter?.externalPool) tests.push(pgFixedness(adapter.externalPool))
  return () => tests.every((test) => test())
}

/** Runs the statements in order, and gives their results. A transaction keeps them on one connection, the primary's. */
export async function onPrimary(db: Prisma, statements: PromiseLike<unknown>[]): Promise<unknown[]> {
  if (db.$transaction && (statements.length > 1 || db.$primary)) return db.$transaction(statements)
  const results = []
  for (const statement of statements) results.push(await statement)
  return results
}

/** The server's own error. Prisma's may quote the call, with the hashes in it. */
export function prismaError(error: unknown): unknown {
  const { meta } = Object(error)
  const { originalMessage = meta?.message, originalCode = meta?.code } = meta?.driverAdapterError?.cause ?? {}
  return originalMessage ? serverError(originalMessage, originalCode) : error
}

/** Prisma gives a `Decimal` where drivers give digits, and a `Uint8Array` where they give a `Buffer`. */
function plain(row: Row): Row {
  for (const [name, value] of Object.entries(row)) {
    if (value instanceof Uint8Array) row[name] = Buffer.from(value)
    else if (typeof value === 'object' && typeof Object(value).toFixed === 'function')
      row[name] = Object(value).toFixed()
  }
  return row
}

function dialectOf({ _activeProvider: provider = 'an unknown database', _engineConfig: config }: Prisma): DialectName {
  const dialect = DIALECTS[provider]
  if (!dialect) throw badOption('the database', `is Prisma on ${provider}. It must be PostgreSQL, MySQL or SQLite.`)
  // The older Rust engine sends every string as `text`, which PostgreSQL will not compare with an id or a time.
  if (dialect === 'postgres' && !config?.adapter && !config?.accelerateUrl) {
    throw badOption(
      'the database',
      'is a PrismaClient with no driver adapter. Give it one, such as @prisma/adapter-pg.',
    )
  }
  return dialect
}

/**
 * Over libsql, a statement that met SQLITE_BUSY stays running, and its connection commits nothing more. A transaction
 * takes that connection for itself, and the client opens another.
 */
async function leaveSpoiledConnection(db: Prisma): Promise<void> {
  if (db._engineConfig?.adapter?.adapterName !== '@prisma/adapter-libsql') return
  // Prisma opens no transaction for a single statement.
  await db.$transaction?.([db.$queryRawUnsafe('select 1'), db.$queryRawUnsafe('select 1')]).catch(() => {})
}

export function prismaDriver(db: Prisma): Driver {
  const dialect = dialectOf(db)
  return {
    dialect,
    autocommits: db.$transaction !== undefined,
    readsFewTypes: dialect === 'postgres',
    isFixed: prismaFixedness(db),
    async run(statement, values) {
      const sql = dialect === 'postgres' ? numbered(statement) : statement
      const reads = givesRows(sql)
      const statements = [db[reads ? '$queryRawUnsafe' : '$executeRawUnsafe'](sql, ...values)]
      // Prisma puts the adapter's `schema` before the tables of its own queries, and leaves raw ones alone.
      const path = dialect === 'postgres' && searchPathOf(db._engineConfig?.adapter?.options?.schema)
      if (path) statements.unshift(db.$queryRawUnsafe(path.sql, ...path.values))
      const inserts = dialect === 'mysql' && /^(\/\*.*?\*\/|\s)*insert\b/.test(sql)
      if (inserts) statements.push(db.$queryRawUnsafe('select cast(last_insert_id() as char) as id'))

      const results = await onPrimary(db, statements).catch(async (thrown) => {
        const error = prismaError(thrown)
        if (isBusy(error)) await leaveSpoiledConnection(db)
        throw error
      })
      const [result, inserted] = results.slice(path ? 1 : 0) as [unknown, Row[]?]
      if (reads) return { rows: (result as Row[]).map(plain), changes: 0 }
      return { rows: [], changes: Number(result), insertId: inserted?.[0]?.id }
    },
  }
}
