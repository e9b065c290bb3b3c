// An empty database for each test, with a way to go behind the product's back.
import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import Libsql from 'libsql'
import mysql from 'mysql2/promise'
import pg from 'pg'
import { inject } from 'vitest'

const servers = inject('servers')

export const isMissing = (server) => server !== 'sqlite' && !servers[server]

async function postgres(name) {
  const first = new pg.Client(servers.postgres)
  await first.connect()
  await first.query(`create database ${name}`)
  await first.end()
  const url = servers.postgres.replace(/\w+$/, name)
  const admin = new pg.Client(url)
  await admin.connect()
  return { url, query: async (sql) => (await admin.query(sql)).rows, close: () => admin.end() }
}

async function onMySql(name, server) {
  const admin = await mysql.createConnection(servers[server])
  await admin.query(`create database ${name}`)
  await admin.query(`use ${name}`)
  await admin.query("set time_zone = '+00:00'")
  return {
    url: servers[server].replace(/\w+$/, name),
    query: async (sql) => (await admin.query(sql))[0],
    close: () => admin.end(),
  }
}

function sqlite(name) {
  const url = join(servers.folder, `${name}.sqlite`)
  const admin = new Libsql(url)
  admin.exec('pragma journal_mode = wal; pragma synchronous = off')
  const query = async (sql) => (sql.startsWith('select') ? admin.prepare(sql).all() : void admin.exec(sql))
  return { url, query, close: async () => void admin.close() }
}

/** `url` is a path for SQLite. The engine `mysql` runs on MariaDB, unless `server` is `mysql8` or `mysql5`. */
export async function createPlace(engine, server = engine) {
  const name = `t${randomUUID().replaceAll('-', '')}`
  return { engine, ...(await { postgres, mysql: onMySql, sqlite }[engine](name, server)) }
}
