// One small interface over every driver. All that is set here is set for one statement, never for the app's handle.
import { badOption } from '../../../values/option.ts'
import { sha256 } from '../../../values/secret.ts'
import { surviveDisconnects } from '../../disconnects.ts'

export type DialectName = 'postgres' | 'mysql' | 'sqlite'
export type Row = Record<string, unknown>

export interface Result {
  rows: Row[]
  changes: number
  /** MySQL only. */
  insertId?: unknown
}

export interface Driver {
  dialect: DialectName
  /** Whether a statement is sure to be a transaction of its own, and never part of one of the app's. */
  autocommits: boolean
  /** `hot` marks one of the few statements that run on every request, and are worth preparing on the server. */
  run(sql: string, values: readonly unknown[], hot: boolean): Promise<Result>
}

/** A `pg` or `mysql2` pool, a SQLite handle (`libsql`, `better-sqlite3`, `node:sqlite`, `bun:sqlite`), or Kysely. */
export type Database = { query: unknown } | { prepare: unknown } | { executeQuery: unknown }

export function driverFor(db: Database): Driver {
  const has = (name: string): boolean => typeof (db as Row | undefined)?.[name] === 'function'
  if (has('executeQuery') && has('selectFrom')) return kyselyDriver(db as Kysely)
  if (has('query') && has('promise')) return mysqlDriver((db as Mysql & { promise(): Mysql }).promise())
  if (has('query') && has('execute')) return mysqlDriver(db as Mysql)
  if (has('query') && has('connect')) return postgresDriver(db as Postgres)
  if (has('prepare') && has('exec')) return sqliteDriver(db as Sqlite)
  throw badOption('the database', 'must be a pg or mysql2 pool, a SQLite handle or a Kysely instance')
}

/** As PHP has them: a number where that is exact, and digits where it is not. */
export function exactInteger(value: string | bigint): number | string {
  return Number.isSafeInteger(Number(value)) && value !== '' ? Number(value) : String(value)
}

function numbered(sql: string): string {
  let position = 0
  return sql.replace(/"[^"]*"|\?/g, (match) => (match === '?' ? `$${++position}` : match))
}

interface Postgres {
  query(config: object): Promise<{ rows: Row[]; rowCount: number | null }>
}

// A pooler in transaction mode loses prepared statements (26000) or shows us another client's (42P05).
const POOLED = ['26000', '42P05']
// A prepared statement keeps the types that its columns had. Once one changes, it fails in one of these classes.
const MAYBE_STALE = /^(0A|22|42)/

function postgresDriver(pool: Postgres): Driver {
  const prepared = new Map<string, { name: string; text: string }>()
  let pooled = false
  let generation = 0
  surviveDisconnects(pool)

  function prepare(sql: string): { name: string; text: string } {
    // Named by its text, so a statement of that name that another client left behind is the same statement.
    const statement = { name: `sanctum_${generation}_${sha256(sql).slice(0, 32)}`, text: numbered(sql) }
    prepared.set(sql, statement)
    return statement
  }

  async function run(sql: string, values: readonly unknown[], hot: boolean): Promise<Result> {
    const { name, text } =
      hot && !pooled ? (prepared.get(sql) ?? prepare(sql)) : { name: undefined, text: numbered(sql) }
    try {
      const { rows, rowCount } = await pool.query({ name, text, values })
      return { rows, changes: rowCount ?? 0 }
    } catch (error) {
      const code = String((error as Row).code)
      if (name === undefined || !(POOLED.includes(code) || MAYBE_STALE.test(code))) throw error
      pooled ||= POOLED.includes(code)
      const result = await run(sql, values, false)
      // It works unprepared, so the fault was the prepared statement's.
      generation++
      prepared.clear()
      return result
    }
  }
  return { dialect: 'postgres', autocommits: 'idleCount' in pool, run }
}

interface Mysql {
  query(options: object, values: readonly unknown[]): Promise<[Row[] | { affectedRows: number; insertId: unknown }]>
  execute: Mysql['query']
}

function mysqlDriver(pool: Mysql): Driver {
  return {
    dialect: 'mysql',
    autocommits: 'getConnection' in pool,
    async run(sql, values) {
      const options = { sql, supportBigNumbers: true, rowsAsArray: false, nestTables: false, namedPlaceholders: false }
      // Bound on the server: escaping on the client is unsafe under NO_BACKSLASH_ESCAPES.
      const [result] = await (values.length > 0 ? pool.execute(options, values) : pool.query(options, values))
      if (Array.isArray(result)) return { rows: result, changes: 0 }
      return { rows: [], changes: result.affectedRows, insertId: result.insertId }
    },
  }
}

interface Sqlite {
  prepare(sql: string): SqliteStatement
}

interface SqliteStatement {
  all(...values: unknown[]): Row[]
  run(...values: unknown[]): { changes: number | bigint }
  /** node:sqlite, which otherwise throws on an integer above 2^53. */
  setReadBigInts?(on: boolean): void
}

function sqliteDriver(db: Sqlite): Driver {
  const statements = new Map<string, SqliteStatement>()

  function prepare(sql: string): SqliteStatement {
    const statement = db.prepare(sql)
    statement.setReadBigInts?.(true)
    statements.set(sql, statement)
    return statement
  }

  return {
    dialect: 'sqlite',
    autocommits: false,
    async run(sql, values) {
      const statement = statements.get(sql) ?? prepare(sql)
      try {
        if (sql.startsWith('select') || sql.includes(' returning '))
          return { rows: statement.all(...values), changes: 0 }
        return { rows: [], changes: Number(statement.run(...values).changes) }
      } catch (error) {
        statements.delete(sql)
        throw error
      }
    },
  }
}

interface Kysely {
  isTransaction: boolean
  withoutPlugins(): Kysely
  selectFrom(table: string): { selectAll(): { where(...test: unknown[]): { compile(): { sql: string } } } }
  executeQuery(query: object): Promise<{ rows: Row[]; numAffectedRows?: bigint; insertId?: bigint }>
}

function kyselyDriver(instance: Kysely): Driver {
  const db = instance.withoutPlugins()
  // Kysely does not name its dialect, but the SQL that it writes does.
  const { sql: sample } = db.selectFrom('t').selectAll().where('c', '=', 1).compile()
  const dialect = sample.endsWith('$1') ? 'postgres' : sample.includes('`') ? 'mysql' : 'sqlite'
  if (!/(\$1|\?)$/.test(sample)) throw badOption('the Kysely instance', 'must be for PostgreSQL, MySQL or SQLite')
  return {
    dialect,
    autocommits: !instance.isTransaction,
    async run(statement, parameters) {
      const sql = dialect === 'postgres' ? numbered(statement) : statement
      const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] }
      const result = await db.executeQuery({ sql, parameters, query, queryId: { queryId: 'sanctum' } })
      return { rows: result.rows, changes: Number(result.numAffectedRows ?? 0), insertId: result.insertId }
    },
  }
}
