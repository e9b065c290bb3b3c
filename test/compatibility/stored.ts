// Each kind of store, with a way to write all that it holds as text and to read that back.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { Redis } from 'ioredis'
import { redisStore } from 'sanctum-ts/redis'
import { sqlStore } from 'sanctum-ts/sql'
import { openDatabase } from '../support/databases.ts'
import { findProgram } from '../support/programs.ts'
import { startRedis } from '../support/servers.ts'

export const NEEDS = { sqlite: [], postgres: ['postgres'], mysql: ['mariadbd'], redis: ['redis-server'] }
export const FOLDER = new URL('../fixtures/released/', import.meta.url)

/** The options that store something which release 0.1 did not. */
export const FEATURES = {
  refresh: { grace: '1m', endOnPasswordChange: true },
  passwords: { accountThrottle: { limit: 2, window: '1h' } },
  routes: { confirmPassword: true },
}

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

/** The command that writes a Redis key again, by the key's type. */
const DUMP_KEY = {
  string: async (redis, key) => ['SET', await redis.get(key)],
  hash: async (redis, key) => ['HSET', ...Object.entries(await redis.hgetall(key)).flat()],
  zset: async (redis, key) => ['ZADD', ...(await redis.call('ZRANGE', key, 0, -1, 'WITHSCORES')).flat().reverse()],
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
    /** A new store over this data, from today's source or from another build. */
    open(options = {}, build = { sqlStore, redisStore }) {
      const store = build.sqlStore(database.db, options)
      return redis ? build.redisStore(redis, { tokens: store }) : store
    },
    async empty() {
      await database.reset()
      await redis?.flushall()
    },
    async save() {
      const keys = {}
      for (const key of (await redis?.keys('*')) ?? []) {
        keys[key] = await DUMP_KEY[await redis.type(key)](redis, key)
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

/** A store as test/fixtures/released holds it. */
export function readFixture(name, kind) {
  const read = (ending) => readFileSync(new URL(`${name}/${kind}.${ending}`, FOLDER), 'utf8')
  return { ...JSON.parse(read('json')), sql: read('sql') }
}
