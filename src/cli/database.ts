// Opens a database with a driver from the user's project. This package depends on none.
import { existsSync, mkdirSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { dirname, resolve } from 'node:path'
import type { Address } from '../env/database.ts'
import { connect } from '../stores/sql/connection.ts'
import type { Database } from '../stores/sql/drivers/index.ts'
import type { OwnerIdType } from '../stores/sql/schema.ts'
import { type Columns, describe } from '../stores/sql/table.ts'
import { MissingDriver } from './failure.ts'

export const BUSY_TIMEOUT = 5000
const CONNECT_TIMEOUT = 10_000

const DRIVERS = {
  postgres: ['pg'],
  mysql: ['mysql2'],
  sqlite: ['libsql', 'better-sqlite3', 'node:sqlite'],
} as const

export type DriverName = (typeof DRIVERS)[keyof typeof DRIVERS][number]

/** What to do about a SQLite file that is not there. `pretend` stands an empty database in for it. */
export type IfMissing = 'refuse' | 'create' | 'pretend'

const fromProject = (): NodeJS.Require => createRequire(resolve('package.json'))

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
    return address.dialect === 'postgres'
      ? new driver.Pool({ ...address.connection, connectionTimeoutMillis: CONNECT_TIMEOUT })
      : driver.createPool({ ...address.connection, connectTimeout: CONNECT_TIMEOUT })
  }

  const exists = existsSync(address.file)
  if (!exists && ifMissing === 'refuse') {
    throw new Error(`${address.file} does not exist. Check the path, or create it with \`sanctum migrate\`.`)
  }
  if (ifMissing === 'create') mkdirSync(dirname(address.file), { recursive: true })
  const Sqlite = name === 'node:sqlite' ? driver.DatabaseSync : driver
  const db = new Sqlite(exists || ifMissing === 'create' ? address.file : ':memory:')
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
