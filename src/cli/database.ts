// Opens a database with a driver from the user's project. This package depends on none.

import { existsSync, mkdirSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Address } from '../env/database.ts'
import { mongoUsersOf } from '../stores/mongodb/source.ts'
import { connect } from '../stores/sql/connection.ts'
import type { Database } from '../stores/sql/drivers/index.ts'
import type { OwnerIdType } from '../stores/sql/schema.ts'
import { userSourceOf } from '../stores/sql/source.ts'
import { type Columns, describe } from '../stores/sql/table.ts'
import { MissingDriver } from './failure.ts'

export const BUSY_TIMEOUT = 5000
export const CONNECT_TIMEOUT = 10_000

const DRIVERS = {
  postgres: ['pg', 'postgres', '@neondatabase/serverless'],
  mysql: ['mysql2'],
  sqlite: ['libsql', 'better-sqlite3', '@libsql/client', 'node:sqlite'],
} as const

export type DriverName = (typeof DRIVERS)[keyof typeof DRIVERS][number]

/** What to do about a SQLite file that is not there. `pretend` stands an empty database in for it. */
export type IfMissing = 'refuse' | 'create' | 'pretend'

export const fromProject = (): NodeJS.Require => createRequire(resolve('package.json'))

export function isInstalled(name: string): boolean {
  try {
    return name.startsWith('node:') ? isBuiltin(name) : Boolean(fromProject().resolve(name))
  } catch {
    return false
  }
}

export function driverOf({ dialect }: Address): DriverName {
  const found = DRIVERS[dialect].find(isInstalled)
  if (found) return found
  throw new MissingDriver(`This project has no ${dialect} driver. Install one: npm install ${DRIVERS[dialect][0]}`)
}

export function openDatabase(address: Address, ifMissing: IfMissing): Database {
  const name = driverOf(address)
  const driver = fromProject()(name)
  if (address.dialect !== 'sqlite') {
    const { connection } = address
    if (name === 'mysql2') return driver.createPool({ ...connection, connectTimeout: CONNECT_TIMEOUT })
    if (name === 'pg') return new driver.Pool({ ...connection, connectionTimeoutMillis: CONNECT_TIMEOUT })
    const { connectionString, ...settings } = connection as { connectionString?: string }
    if (name === '@neondatabase/serverless') return driver.neon(connectionString)
    const options = { ...settings, connect_timeout: CONNECT_TIMEOUT / 1000, onnotice() {} }
    return connectionString ? driver(connectionString, options) : driver(options)
  }

  const exists = existsSync(address.file)
  if (!exists && ifMissing === 'refuse') {
    throw new Error(`${address.file} does not exist. Check the path, or create it with \`sanctum migrate\`.`)
  }
  if (ifMissing === 'create') mkdirSync(dirname(address.file), { recursive: true })
  const file = exists || ifMissing === 'create' ? address.file : ':memory:'
  if (name === '@libsql/client')
    return driver.createClient({ url: file === ':memory:' ? file : `${pathToFileURL(file)}` })
  const db = new (name === 'node:sqlite' ? driver.DatabaseSync : driver)(file)
  // The app may be writing to the same file.
  db.exec(`pragma busy_timeout = ${BUSY_TIMEOUT}`)
  return db
}

/** Empty if there is no such table. */
export const columnsOf = (db: Database, table: string): Promise<Columns> => describe(connect(db), table)

/** The kind of `tokenable_id` that holds the values of a column. */
export function ownerIdTypeOf(columnType = 'bigint'): OwnerIdType {
  if (/^(big|small|medium|tiny)?int/.test(columnType)) return 'bigint'
  if (/^(uuid|char(acter)?\(36\))$/.test(columnType)) return 'uuid'
  return /^char(acter)?\(26\)$/.test(columnType) ? 'ulid' : 'string'
}

/** The lowest ids of a table, and then the highest. */
export async function someIds(db: Database, table: string, idField = 'id'): Promise<string[]> {
  const { dialect, run } = connect(db)
  const id = (await columnsOf(db, table)).get(idField)
  if (!id) return []
  const select = `select ${dialect.asText(id.sql)} as found from ${dialect.quote(table)} order by ${id.sql}`
  const rows = [...(await run(`${select} limit 20`)).rows, ...(await run(`${select} desc limit 20`)).rows]
  return [...new Set(rows.map(({ found }) => String(found)))]
}

/** The ids of a few of a provider's owners. Of the app's own provider, only 1 can be guessed. */
export async function someOwnerIds(provider: object): Promise<string[]> {
  const source = userSourceOf(provider)
  return source ? someIds(source.database, source.table, source.idField) : (mongoUsersOf(provider)?.someIds() ?? ['1'])
}
