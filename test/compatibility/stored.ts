// Each kind of store, with a way to write all that it holds as text and to read that back.
import { execFileSync } from 'node:child_process'
import { Redis } from 'ioredis'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore } from 'sanctum-ts/sql'
import { openDatabase } from '../support/databases.ts'
import { findProgram } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'

export const NEEDS = { sqlite: [], postgres: ['postgres'], mysql: ['mariadbd'], redis: ['redis-server'] }
export const FOLDER = new URL('../fixtures/released/', import.meta.url)

const literal = (value) =>
  value === null ? 'NULL' : typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : value
const run = (name, ...args) => execFileSync(findProgram(name), args, { encoding: 'utf8' })

const DUMP = {
  async sqlite({ query }) {
    const lines = []
    for (const { type, name, sql } of await query(
      "select * from sqlite_master where sql is not null and name <> 'sqlite_sequence'",
    )) {
      lines.push(sql)
      if (type !== 'table') continue
      for (const row of await query(`select * from ${name}`))
        lines.push(`insert into ${name} values (${Object.values(row).map(literal)})`)
    }
    return `${lines.join(';\n')};\n`
  },
  // Without comments, blank lines and psql's own commands.
  postgres: ({ server }) => run('pg_dump', '--inserts', '--no-owner', server.url).replace(/^(--.*|\\.*|)\n/gm, ''),
  mysql: ({ server }) =>
    run('mariadb-dump', '--no-defaults', '-h127.0.0.1', `-P${server.port}`, '-uroot', '--skip-comments', 'app').replace(
      /^\/\*M!999999.*\n/,
      '',
    ),
}

const LOAD = {
  sqlite: ({ db }, sql) => db.exec(sql),
  postgres: ({ db }, sql) => db.query(`${sql}; reset all`),
  mysql: ({ query }, sql) => query(sql),
}

/** With Redis, the tokens are in SQLite, and `keys` has the rest. */
export async function openStored(kind) {
  const database = await openDatabase(kind === 'redis' ? 'sqlite' : kind)
  const server = kind === 'redis' ? await startRedis() : undefined
  const redis = server && new Redis(server.url)
  return {
    store: redis ? redisStore(redis, { tokens: sqlStore(database.db) }) : sqlStore(database.db),
    async save() {
      const keys = {}
      for (const key of (await redis?.keys('*')) ?? []) {
        const isHash = (await redis.type(key)) === 'hash'
        keys[key] = isHash
          ? ['HSET', ...Object.entries(await redis.hgetall(key)).flat()]
          : ['ZADD', ...(await redis.call('ZRANGE', key, 0, -1, 'WITHSCORES')).flat().reverse()]
      }
      return { sql: await DUMP[database.engine](database), keys }
    },
    async load({ sql, keys }) {
      await LOAD[database.engine](database, sql)
      for (const [key, [command, ...values]] of Object.entries(keys)) await redis.call(command, key, ...values)
    },
    async close() {
      redis?.disconnect()
      await Promise.all([database.close(), server?.stop()])
    },
  }
}
