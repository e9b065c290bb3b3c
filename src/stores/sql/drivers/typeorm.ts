import { badOption } from '../../../values/option.ts'
import { genuine, hasAcquireListener, hasMethods, unchanged } from '../../genuine.ts'
import { type DialectName, type Driver, givesRows, numbered, type Result, type Row } from './driver.ts'
import { type Mysql2, mysql2Driver } from './mysql2.ts'
import { searchPathOf } from './pg.ts'
import { type Sqlite, sqliteDriver } from './sqlite.ts'

export interface DataSource {
  options: { type: string }
  driver: { master?: object; pool?: object; mysql?: object }
  subscribers: object[]
  createQueryRunner(mode: 'master'): QueryRunner
}

interface QueryRunner {
  driver: { options: { schema?: string } }
  connect(): Promise<unknown>
  query(sql: string, values: unknown[], structured: true): Promise<{ records: Row[]; affected?: number | null }>
  startTransaction(): Promise<void>
  commitTransaction(): Promise<void>
  rollbackTransaction(): Promise<void>
  release(): Promise<void>
}

const DIALECTS: Record<string, DialectName> = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
}

type Run = (runner: QueryRunner, sql: string, values: readonly unknown[]) => Promise<Result>

const query: Run = async (runner, sql, values) => {
  const { records, affected } = await runner.query(sql, [...values], true)
  return { rows: records, changes: affected ?? 0 }
}

const RUN: Record<DialectName, Run> = {
  async postgres(runner, sql, values) {
    // TypeORM puts its `schema` before the tables of its own queries, and leaves raw ones alone.
    const path = searchPathOf(runner.driver.options.schema)
    if (!path) return query(runner, numbered(sql), values)
    await runner.startTransaction()
    try {
      await query(runner, path.sql, path.values)
      const result = await query(runner, numbered(sql), values)
      await runner.commitTransaction()
      return result
    } catch (error) {
      await runner.rollbackTransaction().catch(() => {})
      throw error
    }
  },
  // On the connection itself, since TypeORM would escape the values on the client.
  mysql: async (runner, sql, values) => mysql2Driver((await runner.connect()) as Mysql2).run(sql, values, false),
  // Over sqlite3, it counts changes only for a statement that starts in capitals.
  sqlite: (runner, sql, values) =>
    query(runner, givesRows(sql) ? sql : sql.replace(/^\w+/, (verb) => verb.toUpperCase()), values),
}

function fixedness(db: DataSource): () => boolean {
  const tests = [
    genuine(db, { state: 'driver', methods: ['createQueryRunner', 'query'] }),
    unchanged(db, ['driver']),
    genuine(db.driver, { mark: 'disconnect', methods: ['createQueryRunner', 'obtainMasterConnection'] }),
    () => !hasAcquireListener(db.driver.master ?? db.driver.pool ?? {}),
    () => !db.subscribers.some((subscriber) => 'beforeQuery' in subscriber),
  ]
  return () => tests.every((test) => test())
}

export function typeormDriver(db: DataSource): Driver {
  const dialect = DIALECTS[db.options.type]
  if (!dialect) {
    throw badOption(
      'the database',
      `is TypeORM on ${db.options.type}. Its type must be one of ${Object.keys(DIALECTS).join(', ')}.`,
    )
  }
  if (dialect === 'mysql' && !hasMethods(db.driver.mysql, 'createPoolPromise')) {
    throw badOption(
      'the database',
      "is TypeORM over the mysql package. Install mysql2, and set connectorPackage: 'mysql2'.",
    )
  }
  return {
    dialect,
    autocommits: dialect !== 'sqlite',
    isFixed: fixedness(db),
    async run(sql, values, _hot, waiting) {
      const runner = db.createQueryRunner('master')
      try {
        if (waiting?.unlessBusy && db.options.type === 'better-sqlite3') {
          return await sqliteDriver((await runner.connect()) as Sqlite).run(sql, values, false, waiting)
        }
        return await RUN[dialect](runner, sql, values)
      } catch (error) {
        // TypeORM's own error carries the values, hashes included.
        throw Object(error).driverError ?? error
      } finally {
        await runner.release()
      }
    },
  }
}
