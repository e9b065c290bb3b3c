// Handles that look like ours, or that people are likely to try. Each is refused by name, with the way out.
import { hasMethods } from '../../genuine.ts'
import { isLibsqlPromise } from './sqlite.ts'

type Refusal = [matches: (db: unknown) => boolean, problem: string]

const having =
  (...names: string[]) =>
  (db: unknown): boolean =>
    hasMethods(db, ...names)

const REFUSALS: Refusal[] = [
  [(db) => typeof db === 'string', 'is a string. Pass a pool or a client that you opened with that address.'],
  [(db) => db instanceof Promise, 'is a promise. Await it first.'],
  [having('prepare', 'parallelize'), 'comes from sqlite3, which is not supported. Use libsql or better-sqlite3.'],
  [having('getDatabaseInstance'), 'comes from sqlite, which is not supported. Use libsql or better-sqlite3.'],
  [isLibsqlPromise, "comes from libsql/promise, which is not supported. Import 'libsql', or use @libsql/client."],
  [having('query', 'importFile'), 'comes from mariadb, which is not supported. Use mysql2, which also serves MariaDB.'],
  [
    (db) => hasMethods(db, 'query', 'escapeId') && !hasMethods(db, 'execute'),
    'comes from mysql, which is not supported. Use mysql2, which takes the same options.',
  ],
  [
    (db) => hasMethods(db, 'query', 'execute', '_getClusterNode'),
    'is a part of a mysql2 pool cluster, with callbacks. Pass a pool on the primary.',
  ],
  [having('query', 'oneOrNone', 'tx'), 'comes from pg-promise, which is not supported. Pass its pool: db.$pool.'],
  [
    having('prepare', 'getBookmark'),
    'is a D1 session, which may read an old copy of a token. Pass the binding itself.',
  ],
  [having('queryRaw', 'define'), 'comes from Sequelize 7, which is not supported. Pass a pool of pg or mysql2.'],
  [having('query', 'getRepository', 'findOneBy'), "is TypeORM's EntityManager. Pass the DataSource."],
  [
    (db) => hasMethods(db, 'unsafe', 'typed') && !hasMethods(db, 'end'),
    'is a transaction or a reserved connection of postgres.js. Pass what postgres() gave.',
  ],
  [
    (db) => typeof db === 'function' && hasMethods(db, 'transaction') && Object.keys(db).length === 1,
    'comes from @neondatabase/serverless before 1.0. Upgrade it.',
  ],
]

/** What is wrong with a handle that we know and cannot use. */
export function problemWith(db: unknown): string | undefined {
  return REFUSALS.find(([matches]) => matches(db))?.[1]
}
