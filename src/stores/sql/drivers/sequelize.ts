// We borrow a connection from Sequelize's pool. Its own `query` would join the transaction of `useCLS`, log our
// values, and reshape rows by the look of a statement.
import { badOption } from '../../../values/option.ts'
import { genuine, unchanged } from '../../genuine.ts'
import { onMariadb, onMysql2, onPg, onSqlite3, type Runner } from './borrowed.ts'
import type { DialectName, Driver, Result } from './driver.ts'
import { searchPathOf } from './pg.ts'

export interface Sequelize {
  options: {
    dialect: string
    schema?: string
    define?: { schema?: string }
    dialectOptions?: { prependSearchPath?: boolean; foundRows?: boolean }
  }
  dialect: { Query: new (connection: object, db: Sequelize, options: object) => object }
  connectionManager: {
    getConnection(options: object): Promise<object>
    releaseConnection(connection: object): unknown
  }
  hasHook(name: string): boolean
  runHooks(name: string, ...given: unknown[]): Promise<void>
}

const DIALECTS: Record<string, [DialectName, (connection: object) => Runner]> = {
  postgres: ['postgres', onPg],
  mysql: ['mysql', onMysql2],
  mariadb: ['mysql', onMariadb],
  sqlite: ['sqlite', onSqlite3],
}

/** These run for every statement, which is how some apps set a tenant's schema. */
const HOOKS = ['beforeQuery', 'beforePoolAcquire', 'afterPoolAcquire']

const schemaOf = ({ options }: Sequelize): string | undefined => options.define?.schema ?? options.schema

function problemWith(db: Sequelize): string | undefined {
  const { dialect, dialectOptions } = db.options
  if (!DIALECTS[dialect]) return `on ${dialect}. Its dialect must be one of ${Object.keys(DIALECTS).join(', ')}.`
  if (dialectOptions?.prependSearchPath) {
    return "with prependSearchPath, which leaves one query's schema on the connection for the next. Pass a pg pool."
  }
  if (schemaOf(db) && dialect !== 'postgres') {
    return 'with a schema, which we can follow only on PostgreSQL. Pass an instance without one.'
  }
  // Without it, an edit that changes nothing looks like a lost race.
  if (dialect === 'mariadb' && !dialectOptions?.foundRows) {
    return "over the mariadb package. Set dialectOptions: { foundRows: true }, or use dialect: 'mysql' with mysql2."
  }
  return undefined
}

function fixedness(db: Sequelize): () => boolean {
  const tests = [
    genuine(db, { state: 'connectionManager', mark: 'getQueryInterface', methods: ['query'] }),
    unchanged(db, ['connectionManager']),
    genuine(db.connectionManager, { mark: '_refreshTypeParser', methods: ['getConnection'] }),
    () => !HOOKS.some((name) => db.hasHook(name)),
  ]
  return () => tests.every((test) => test())
}

/** Sequelize puts its `schema` before the tables of its models, and leaves raw statements alone. */
async function inSchema(schema: string | undefined, runner: Runner, work: () => Promise<Result>): Promise<Result> {
  const path = searchPathOf(schema)
  if (!path) return work()
  await runner.run('begin', [], false)
  try {
    await runner.run(path.sql, path.values, false)
    return await work()
  } finally {
    // After an error, a commit rolls back.
    await runner.run('commit', [], false)
  }
}

export function sequelizeDriver(db: Sequelize): Driver {
  const problem = problemWith(db)
  if (problem) throw badOption('the database', `is Sequelize ${problem}`)
  const [dialect, runnerFor] = DIALECTS[db.options.dialect] as (typeof DIALECTS)[string]
  return {
    dialect,
    // A database in memory has one connection, which the app's transactions use too.
    autocommits: dialect !== 'sqlite',
    isFixed: fixedness(db),
    async run(sql, values) {
      // Read at each use, since `db` may be a Proxy that picks a tenant's.
      const [manager, schema] = [db.connectionManager, schemaOf(db)]
      const options = { type: 'RAW', useMaster: true, transaction: null, logging: false }
      const connection = await manager.getConnection(options)
      try {
        const runner = runnerFor(connection)
        const query = Object.assign(new db.dialect.Query(connection, db, options), { sql })
        try {
          await db.runHooks('beforeQuery', options, query)
          return await inSchema(schema, runner, () => runner.run(sql, values, false))
        } finally {
          await db.runHooks('afterQuery', options, query)
        }
      } finally {
        await manager.releaseConnection(connection)
      }
    },
  }
}
