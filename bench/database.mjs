// One small interface over node:sqlite and pg, with the same settings for every server.
import { DatabaseSync } from 'node:sqlite'
import pg from 'pg'

export const POOL_SIZE = 10
export const PRAGMAS = 'pragma busy_timeout = 5000; pragma journal_mode = wal; pragma synchronous = normal'

/** `location` is a PostgreSQL URL or the path of a SQLite file. `reader` prepares a query for one row by one key. */
export const openDatabase = (location) => (location.startsWith('postgres:') ? postgres(location) : sqlite(location))

function postgres(location) {
  const pool = new pg.Pool({ connectionString: location, max: POOL_SIZE, idleTimeoutMillis: 0 })
  let statements = 0
  return {
    dialect: 'postgres',
    location,
    handle: pool,
    types: { id: 'bigserial primary key', time: 'timestamp(0)' },
    exec: (sql) => pool.query(sql),
    close: () => pool.end(),
    reader(sql) {
      const name = `read_${statements++}`
      const text = sql.replace('?', '$1')
      return async (key) => (await pool.query({ name, text, values: [key] })).rows[0]
    },
    insert(table, columns, rows) {
      const source = `select ${columns} from json_populate_recordset(null::"${table}", $1)`
      return pool.query(`insert into "${table}" (${columns}) ${source}`, [JSON.stringify(rows)])
    },
  }
}

function sqlite(location) {
  const db = new DatabaseSync(location)
  db.exec(PRAGMAS)
  return {
    dialect: 'sqlite',
    location,
    handle: db,
    types: { id: 'integer primary key autoincrement not null', time: 'datetime' },
    exec: (sql) => db.exec(sql),
    close: () => db.close(),
    reader(sql) {
      const statement = db.prepare(sql)
      return (key) => statement.get(key)
    },
    insert(table, columns, rows) {
      const statement = db.prepare(`insert into "${table}" (${columns}) values (${columns.map(() => '?')})`)
      db.exec('pragma cache_size = -262144; begin')
      for (const row of rows) statement.run(...Object.values(row))
      db.exec('commit')
    },
  }
}

/** Inserts `rowOf(1)` to `rowOf(count)`. */
export async function fill(db, table, count, rowOf) {
  for (let done = 0; done < count; done += 50_000) {
    const rows = Array.from({ length: Math.min(50_000, count - done) }, (_, at) => rowOf(done + at + 1))
    const columns = Object.keys(rows[0]).map((name) => `"${name}"`)
    await db.insert(table, columns, rows)
  }
}
