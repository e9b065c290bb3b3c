// Finds out which driver or ORM a handle comes from. None of them is imported: we know them by their members.
import { badOption } from '../../../values/option.ts'
import { hasMethods } from '../../genuine.ts'
import { type BunSql, bunDriver } from './bun.ts'
import { customDriver, type SqlDriver } from './custom.ts'
import { type D1, d1Driver } from './d1.ts'
import type { Driver } from './driver.ts'
import { type Drizzle, drizzleDriver } from './drizzle.ts'
import { type Knex, knexDriver } from './knex.ts'
import { type Kysely, kyselyDriver } from './kysely.ts'
import { type LibsqlClient, libsqlClientDriver } from './libsql-client.ts'
import { type Mysql2, mysql2Driver } from './mysql2.ts'
import { type Neon, neonDriver } from './neon.ts'
import { type Pg, pgDriver } from './pg.ts'
import { type Pglite, pgliteDriver } from './pglite.ts'
import { type PostgresJs, postgresJsDriver } from './postgres-js.ts'
import { type Prisma, prismaDriver } from './prisma.ts'
import { type Sequelize, sequelizeDriver } from './sequelize.ts'
import { type Sqlite, sqliteDriver } from './sqlite.ts'
import { type DataSource, typeormDriver } from './typeorm.ts'
import { problemWith } from './unsupported.ts'

export type { DialectName, Driver, Result, Row } from './driver.ts'

/** Members that only handles which we do not support have, so that those fail to compile. */
interface NotRefused {
  /** Of pg-promise. */
  $pool?: never
  /** Of `mariadb`. */
  importFile?: never
  /** Of Sequelize, whose `query` is not that of a pool. */
  getQueryInterface?: never
  /** Of `sqlite3`. */
  parallelize?: never
  /** Of a D1 session. */
  getBookmark?: never
}

/**
 * The app's own handle: a `pg` or `mysql2` pool, postgres.js, PGlite, Neon, a SQLite handle (`libsql`,
 * `better-sqlite3`, `node:sqlite`, `bun:sqlite`), `@libsql/client`, D1, Bun's `SQL`, Drizzle, Prisma, Kysely, Knex,
 * Sequelize, a TypeORM `DataSource`, or an `SqlDriver`.
 */
export type Database =
  | (NotRefused & { query: unknown; escapeId?: never })
  | { query: unknown; getQueryInterface: unknown }
  | (NotRefused & { query: unknown; execute: unknown })
  | (NotRefused & { prepare: unknown })
  | { executeQuery: unknown }
  | { unsafe: unknown; options: unknown }
  | { executeMultiple: unknown; protocol: unknown }
  | { $queryRawUnsafe: unknown }
  | { raw: unknown; queryBuilder: unknown }
  | SqlDriver

function detect(db: object, name: string): Driver {
  const has = (...names: string[]): boolean => hasMethods(db, ...names)
  const problem = problemWith(db)
  if (problem) throw badOption(name, problem)

  if (has('$queryRawUnsafe')) return prismaDriver(db as Prisma)
  if (has('executeQuery', 'selectFrom')) return kyselyDriver(db as Kysely)
  if (has('raw', 'queryBuilder')) return knexDriver(db as Knex)
  if (has('select', 'selectDistinct', 'insert')) return drizzleDriver(db as Drizzle, detect)
  if (has('createQueryRunner')) return typeormDriver(db as DataSource)
  if (has('query', 'getQueryInterface')) return sequelizeDriver(db as Sequelize)
  if (has('unsafe', 'typed')) return postgresJsDriver(db as PostgresJs)
  if (has('unsafe', 'beginDistributed') || has('unsafe', 'savepoint')) return bunDriver(db as BunSql)
  if (has('unsafe', 'query', 'transaction')) return neonDriver(db as Neon)
  if (has('query', 'execProtocolRaw')) return pgliteDriver(db as Pglite)
  if (has('execute', 'executeMultiple')) return libsqlClientDriver(db as LibsqlClient)
  if (has('prepare', 'batch', 'dump')) return d1Driver(db as D1)
  if (has('query', 'promise') || has('query', 'execute')) return mysql2Driver(db as Mysql2)
  if (has('query', 'connect')) return pgDriver(db as Pg)
  if (has('prepare', 'exec')) return sqliteDriver(db as Sqlite)
  if (has('all', 'run')) return customDriver(db as SqlDriver)
  throw badOption(
    name,
    'must be a pg or mysql2 pool, a SQLite handle, or another handle that docs/databases.md lists. ' +
      'For any other, pass an SqlDriver: { dialect, all(sql, values), run(sql, values) }.',
  )
}

export function driverFor(db: Database): Driver {
  return detect(db, 'the database')
}
