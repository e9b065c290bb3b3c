import { badOption } from '../../../values/option.ts'
import { type Driver, numbered, type Row } from './driver.ts'

export interface Kysely {
  isTransaction: boolean
  withoutPlugins(): Kysely
  selectFrom(table: string): { selectAll(): { where(...test: unknown[]): { compile(): { sql: string } } } }
  executeQuery(query: object): Promise<{ rows: Row[]; numAffectedRows?: bigint; insertId?: bigint }>
}

export function kyselyDriver(db: Kysely): Driver {
  // Kysely does not name its dialect, but the SQL that it writes does.
  const { sql: sample } = db.withoutPlugins().selectFrom('t').selectAll().where('c', '=', 1).compile()
  const dialect = sample.endsWith('$1') ? 'postgres' : sample.includes('`') ? 'mysql' : 'sqlite'
  if (!/(\$1|\?)$/.test(sample)) throw badOption('the Kysely instance', 'must be for PostgreSQL, MySQL or SQLite')
  return {
    dialect,
    autocommits: !db.isTransaction,
    // Kysely keeps its dialect private, so we cannot see whether the pool or `onReserveConnection` picks a tenant.
    isFixed: () => false,
    async run(statement, parameters) {
      const sql = dialect === 'postgres' ? numbered(statement) : statement
      const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] }
      const result = await db.withoutPlugins().executeQuery({ sql, parameters, query, queryId: { queryId: 'sanctum' } })
      return { rows: result.rows, changes: Number(result.numAffectedRows ?? 0), insertId: result.insertId }
    },
  }
}
