// Every handle that runs on Node. Each opens the database at `url`, and gives the handle and a way to close it.
// Those that send statements when they connect also take `size`, the number of connections that they open and keep.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { reaches } from '../../support/tier.ts'
import { createPlace } from './places.ts'
import { GENERATED } from './prisma.ts'

const require = createRequire(import.meta.url)
const camelCase = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase())

const ended = (db) => ({ db, close: () => db.end() })
const closed = (db) => ({ db, close: () => db.close() })
const destroyed = (db) => ({ db, close: () => db.destroy() })

const pgPool = (url) => ended(new (require('pg').Pool)({ connectionString: url }))

const postgresJs =
  (name, transform = (_) => ({})) =>
  async (url, size = 10) => {
    const { default: postgres } = await import(name)
    return ended(postgres(url, { max: size, onnotice() {}, transform: transform(postgres) }))
  }

async function neon(url, options = {}) {
  const standIn = await (await import('./neon.ts')).startNeon(url)
  return { db: (await import('@neondatabase/serverless')).neon(standIn.url, options), close: standIn.stop }
}

const libsqlClient = (url, options = {}) =>
  closed(require('@libsql/client').createClient({ url: `file:${url}`, ...options }))

const drizzleOver =
  (driver, open, from = 'drizzle-orm') =>
  async (url, size?) => {
    const inner = await open(url, size)
    return { ...inner, db: require(`${from}/${driver}`).drizzle({ client: inner.db }) }
  }

export const prismaAdapter = {
  postgres: (url, options?) => new (require('@prisma/adapter-pg').PrismaPg)({ connectionString: url }, options),
  mysql: (url) => new (require('@prisma/adapter-mariadb').PrismaMariaDb)(url),
  sqlite: (url) => new (require('@prisma/adapter-libsql').PrismaLibSql)({ url: `file:${url}` }),
}

export function prisma(name, adapter, options = {}) {
  const db = new (require(join(GENERATED, name, 'client')).PrismaClient)({ adapter, ...options })
  return { db, close: () => db.$disconnect() }
}

/** With the app's own renaming of columns, which must not reach our rows. */
function knex(client, connection) {
  const rename = (value) =>
    Array.isArray(value)
      ? value.map(rename)
      : Object.fromEntries(Object.entries(value).map(([key, each]) => [camelCase(key), each]))
  return destroyed(require('knex')({ client, connection, useNullAsDefault: true, postProcessResponse: rename }))
}

/** sqlite3 has no binary on npm, so Knex's client for it runs over a fork that has one. */
const knexSqlite3 = () =>
  class extends require('knex/lib/dialects/sqlite3') {
    initializeDriver() {
      this.driver = require('@appthreat/sqlite3').default
    }
  }

export const typeorm = async (options) => destroyed(await new (require('typeorm').DataSource)(options).initialize())

/** In a time zone that is neither the process's nor the server's. */
export const sequelize = (url, options = {}) =>
  closed(new (require('sequelize').Sequelize)(url, { logging: false, timezone: '+05:45', ...options }))

export const sequelizeOnSqlite = (storage, options = {}) =>
  sequelize('sqlite:', {
    storage,
    timezone: '+00:00',
    dialectModule: require('@appthreat/sqlite3').default,
    ...options,
  })

/** Release 0.2's manual had this driver for apps to paste. */
async function sequelizeRecipe(url) {
  const inner = sequelize(url)
  return { ...inner, db: (await import('./sequelize.ts')).sequelizeDriver(inner.db) }
}

async function pglite() {
  const db = await require('@electric-sql/pglite').PGlite.create()
  return { ...closed(db), query: async (sql) => (await db.query(sql)).rows }
}

export const HANDLES = {
  postgres: {
    'postgres.js 4': postgresJs('postgres'),
    'postgres.js 4 with transforms': postgresJs('postgres', ({ camel }) => ({ ...camel, row: (row) => [row] })),
    'postgres.js 3': postgresJs('postgres3'),
    'postgres.js 3 with transforms': postgresJs('postgres3', ({ camel }) => camel),
    Neon: (url) => neon(url, { arrayMode: true }),
    PGlite: pglite,
    'Drizzle over pg': drizzleOver('node-postgres', pgPool),
    'Drizzle 1 over pg': drizzleOver('node-postgres', pgPool, 'drizzle1'),
    'Drizzle over postgres.js': drizzleOver('postgres-js', postgresJs('postgres3')),
    'Drizzle over Neon': drizzleOver('neon-http', neon),
    'Drizzle over PGlite': drizzleOver('pglite', pglite),
    Prisma: (url) => prisma('postgres', prismaAdapter.postgres(url)),
    Knex: (url) => knex('pg', url),
    TypeORM: (url) => typeorm({ type: 'postgres', url }),
    Sequelize: (url, size = 5) => sequelize(url, { pool: { min: size, max: size } }),
    'Sequelize with a driver of its own': sequelizeRecipe,
  },
  mysql: {
    'Drizzle over mysql2': drizzleOver('mysql2', (url) => ended(require('mysql2/promise').createPool(url))),
    'Drizzle 1 over mysql2': drizzleOver(
      'mysql2',
      (url) => ended(require('mysql2/promise').createPool(url)),
      'drizzle1',
    ),
    Prisma: (url) => prisma('mysql', prismaAdapter.mysql(url)),
    Sequelize: (url) => sequelize(url),
    'Sequelize with the mariadb package': (url) =>
      sequelize(url.replace('mysql:', 'mariadb:'), { dialectOptions: { foundRows: true } }),
    Knex: (url) => knex('mysql2', url),
    TypeORM: (url) => typeorm({ type: 'mariadb', url }),
  },
  sqlite: {
    '@libsql/client': libsqlClient,
    '@libsql/client with integers as strings': (url) => libsqlClient(url, { intMode: 'string' }),
    'Drizzle over @libsql/client': drizzleOver('libsql', (url) => libsqlClient(url, { intMode: 'bigint' })),
    'Drizzle over better-sqlite3': drizzleOver('better-sqlite3', (url) => closed(new (require('better-sqlite3'))(url))),
    'Drizzle 1 over better-sqlite3': drizzleOver(
      'better-sqlite3',
      (url) => closed(new (require('better-sqlite3'))(url)),
      'drizzle1',
    ),
    Prisma: (url) => prisma('sqlite', prismaAdapter.sqlite(url)),
    'Knex over better-sqlite3': (filename) => knex('better-sqlite3', { filename }),
    'Knex with its sqlite3 client': (filename) => knex(knexSqlite3(), { filename }),
    TypeORM: (database) => typeorm({ type: 'better-sqlite3', database }),
    Sequelize: (storage) => sequelizeOnSqlite(storage),
  },
}

/** Each driver once, and each engine. */
const EACH_DRIVER = {
  postgres: ['postgres.js 4', 'Neon', 'PGlite', 'Drizzle over pg', 'Prisma', 'Sequelize'],
  mysql: ['Knex'],
  sqlite: ['@libsql/client', 'TypeORM'],
}

/** The handles that this run tries on an engine. */
export const namesOn = (engine) => (reaches('all') ? Object.keys(HANDLES[engine]) : EACH_DRIVER[engine])

/** The handle of this name, or what `open` gives, on an empty database. */
export async function openHandle(engine, open, server = engine) {
  const place = await createPlace(engine, server)
  const handle = await (HANDLES[engine][open] ?? open)(place.url)
  const close = async () => {
    await handle.close()
    await place.close()
  }
  return { ...place, ...handle, close }
}
