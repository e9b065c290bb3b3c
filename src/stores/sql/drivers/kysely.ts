import { badOption } from '../../../values/option.ts'
import { type Driver, numbered, type Result, type Row, replacePlaceholders } from './driver.ts'
import { searchPathOf } from './pg.ts'

export interface Kysely {
  isTransaction: boolean
  withoutPlugins(): Kysely
  transaction(): { execute<T>(work: (transaction: Kysely) => Promise<T>): Promise<T> }
  selectFrom(table: string): { selectAll(): { where(...test: unknown[]): { compile(): { sql: string } } } }
  executeQuery(query: object): Promise<{ rows: Row[]; numAffectedRows?: bigint; insertId?: bigint }>
}

const sampleOf = (db: Kysely): string => db.selectFrom('t').selectAll().where('c', '=', 1).compile().sql

async function execute(db: Kysely, sql: string, parameters: readonly unknown[]): Promise<Result> {
  const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] }
  const result = await db.executeQuery({ sql, parameters, query, queryId: { queryId: 'sanctum' } })
  return { rows: result.rows, changes: Number(result.numAffectedRows ?? 0), insertId: result.insertId }
}

/**
 * On MySQL, Kysely has its driver escape values into the statement, with backslashes that mean nothing under
 * NO_BACKSLASH_ESCAPES. Bytes are written in hex, which every mode reads alike.
 */
function withoutEscapes(sql: string, values: readonly unknown[]): [string, unknown[]] {
  const needsEscape = (value: unknown): value is string => typeof value === 'string' && /[\p{Cc}'"\\]/u.test(value)
  let at = 0
  return [
    replacePlaceholders(sql, () => (needsEscape(values[at++]) ? '_utf8mb4 ?' : '?')),
    values.map((value) => (needsEscape(value) ? Buffer.from(value) : value)),
  ]
}

/** `withSchema` is a plugin, and plugins never see our SQL. Left out, it would put all tenants in the same tables. */
function schemaOf(db: Kysely, isPostgres: boolean): string | undefined {
  const schema = /^select \* from (["`])(.+?)\1\.\1/.exec(sampleOf(db))?.[2]?.replaceAll('""', '"')
  if (schema === undefined || (isPostgres && (schema === 'public' || !db.isTransaction))) return schema
  throw badOption(
    'the Kysely instance',
    'uses withSchema, which we can follow only on PostgreSQL and outside a transaction. Pass one that connects to that database.',
  )
}

export function kyselyDriver(db: Kysely): Driver {
  // Kysely does not name its dialect, but the SQL that it writes does.
  const sample = sampleOf(db.withoutPlugins())
  const dialect = sample.endsWith('$1') ? 'postgres' : sample.includes('`') ? 'mysql' : 'sqlite'
  if (!/(\$1|\?)$/.test(sample)) throw badOption('the Kysely instance', 'must be for PostgreSQL, MySQL or SQLite')
  if (dialect !== 'postgres') schemaOf(db, false)
  return {
    dialect,
    autocommits: !db.isTransaction,
    // Kysely keeps its dialect private, so we cannot see whether the pool or `onReserveConnection` picks a tenant.
    isFixed: () => false,
    async run(statement, parameters) {
      const sql = dialect === 'postgres' ? numbered(statement) : statement
      const path = searchPathOf(schemaOf(db, dialect === 'postgres'))
      const bare = db.withoutPlugins()
      if (dialect === 'mysql') return execute(bare, ...withoutEscapes(sql, parameters))
      if (!path) return execute(bare, sql, parameters)
      return bare.transaction().execute(async (transaction) => {
        await execute(transaction, path.sql, path.values)
        return execute(transaction, sql, parameters)
      })
    },
  }
}
