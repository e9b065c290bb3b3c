// The text of a new config file. It never holds a database URL, which may hold a password.
import { relative, sep } from 'node:path'
import type { Address } from '../../env/database.ts'
import { BUSY_TIMEOUT, type DriverName, driverOf, ownerIdTypeOf } from '../database.ts'
import type { Flags } from '../source.ts'
import type { Project } from './project.ts'
import type { UsersTable } from './users.ts'

const DRIVERS: Record<DriverName, [importLine: string, opener: string]> = {
  pg: ["import pg from 'pg'", 'new pg.Pool({ connectionString: url })'],
  mysql2: ["import mysql from 'mysql2/promise'", 'mysql.createPool(url)'],
  libsql: ["import Database from 'libsql'", 'new Database'],
  'better-sqlite3': ["import Database from 'better-sqlite3'", 'new Database'],
  'node:sqlite': ["import { DatabaseSync } from 'node:sqlite'", 'new DatabaseSync'],
}

const REGISTER = `
// Gives the request's \`auth\` your types.
declare module 'sanctum-ts' {
  interface Register {
    sanctum: typeof sanctum
  }
}
`

const literal = (text: string): string => `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`

function properties(options: Record<string, string | undefined>): string[] {
  return Object.entries(options).flatMap(([name, value]) => (value ? `${name}: ${literal(value)}` : []))
}

function argumentsOf(options: Record<string, string | undefined>): string {
  const set = properties(options)
  return set.length > 0 ? `db, { ${set.join(', ')} }` : 'db'
}

function connection(address: Address, opener: string): string {
  if (address.dialect !== 'sqlite') {
    return `const url = process.env.DATABASE_URL
if (!url) throw new Error('DATABASE_URL is not set')
export const db = ${opener}`
  }
  return `export const db = ${opener}(${literal(relative('.', address.file).replaceAll(sep, '/'))})
db.exec('pragma busy_timeout = ${BUSY_TIMEOUT}')`
}

export function starterConfig(project: Project, address: Address, users: UsersTable, flags: Flags): string {
  const { typescript, framework } = project
  const { table, timezone, ownerType, expiration } = flags
  const [importLine, opener] = DRIVERS[driverOf(address)]
  const idType = flags.ownerIdType ?? ownerIdTypeOf(users.columns.get('id')?.type)
  const fields = [
    `id: ${idType === 'bigint' ? 'number' : 'string'}`,
    ...['name', 'email'].filter((name) => users.columns.has(name)).map((name) => `${name}: string`),
  ]
  const userType = `\nexport interface User {\n  ${fields.join('\n  ')}\n}\n`
  const storeArguments = argumentsOf({ table, ownerIdType: idType === 'bigint' ? undefined : idType, timezone })
  const usersArguments = argumentsOf({ table: users.name === 'users' ? undefined : users.name, timezone })
  const options = [
    `store: sqlStore(${storeArguments})`,
    `users: sqlUsers${typescript ? '<User>' : ''}(${usersArguments})`,
    ...properties({ userType: ownerType, expiration }),
  ]

  return `${importLine}
import { createSanctum, fromEnv } from 'sanctum-ts'
import { sqlStore, sqlUsers } from 'sanctum-ts/sql'
${typescript ? userType : ''}
${connection(address, opener)}

export const sanctum = createSanctum({
  // Reads SANCTUM_STATEFUL_DOMAINS, SESSION_DOMAIN and the like.
  ...fromEnv(),
  ${options.join(',\n  ')},
  // Adds a hint to each refusal.
  debug: process.env.NODE_ENV !== 'production',
  // For a SPA, name its origin and turn on POST /login and POST /logout:
  // stateful: ['localhost:5173'],
  // routes: { login: true },
})
${typescript && ['express', 'fastify', 'nest'].includes(framework) ? REGISTER : ''}`
}
