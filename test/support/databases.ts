// One shape for the three engines: the app's handle as `db`, and a way for tests to go behind the product's back.
import Libsql from 'libsql'
import { dump } from './fixtures.ts'
import { startMariaDb, startMySql, startPostgres } from './servers.ts'

/** The program that each engine needs, for `lacks`. */
export const PROGRAMS = { sqlite: [], postgres: ['postgres'], mysql: ['mariadbd'] }

function sqlite(file = ':memory:', Driver = Libsql) {
  const db = new Driver(file)
  const query = async (sql, values = []) => {
    const statement = db.prepare(sql)
    return /^\s*select/i.test(sql) ? statement.all(values) : void statement.run(values)
  }
  return {
    engine: 'sqlite',
    db,
    query,
    async reset(name) {
      for (const row of await query(
        "select name from sqlite_master where type = 'table' and name not like 'sqlite%'",
      )) {
        db.exec(`drop table "${row.name}"`)
      }
      if (name) db.exec(dump(name))
    },
    close: async () => void db.close(),
  }
}

async function postgres(settings) {
  const { default: pg } = await import('pg')
  const server = await startPostgres(settings)
  const db = new pg.Pool({ connectionString: server.url }).on('error', () => {})
  const asText = { getTypeParser: (oid) => (oid === 1114 ? String : pg.types.getTypeParser(oid)) }
  return {
    engine: 'postgres',
    server,
    db,
    async query(sql, values = []) {
      let position = 0
      return (await db.query({ text: sql.replaceAll('?', () => `$${++position}`), values, types: asText })).rows
    },
    async reset(name) {
      await db.query(`drop schema public cascade; create schema public; ${name ? dump(name) : ''}; reset all`)
    },
    close: () => db.end().then(server.stop),
  }
}

/** MariaDB or MySQL. Both are the engine `mysql`. */
export async function openMySqlServer(name: 'MariaDB' | 'MySQL', args?) {
  const { default: mysql } = await import('mysql2/promise')
  const server = await { MariaDB: startMariaDb, MySQL: startMySql }[name](args)
  const db = mysql.createPool(server.url)
  const own = { multipleStatements: true, dateStrings: true, supportBigNumbers: true, charset: 'utf8mb4' }
  const admin = await mysql.createConnection({ uri: server.url, ...own })
  // MariaDB's default mode. Under MySQL's, a test could not store the zero date of an old table.
  await admin.query("set time_zone = '+00:00', sql_mode = 'STRICT_TRANS_TABLES,NO_ENGINE_SUBSTITUTION'")
  const query = async (sql, values = []) => (await admin.query(sql, values))[0]
  return {
    engine: 'mysql',
    server,
    db,
    query,
    async reset(name) {
      for (const row of await query('show tables')) await query(`drop table \`${Object.values(row)[0]}\``)
      if (name) await admin.query(dump(name))
    },
    close: () => Promise.all([db.end(), admin.end()]).then(server.stop),
  }
}

/** `reset(name)` drops every table and loads that dump. `setup` is a file for SQLite, and server settings otherwise. */
export async function openDatabase(engine: keyof typeof PROGRAMS, setup?, SqliteDriver?) {
  return { sqlite, postgres, mysql: (args) => openMySqlServer('MariaDB', args) }[engine](setup, SqliteDriver)
}

/** For MariaDB and MySQL: a table of up to 10,000 numbers in a row, in the column `n`. */
export function numbers(first, last) {
  const hundred = `(${Array.from({ length: 100 }, (_, n) => `select ${n} as n`).join(' union all ')})`
  const n = `${first} + 100 * a.n + b.n`
  return `(select ${n} as n from ${hundred} a, ${hundred} b where ${n} <= ${last}) series`
}
