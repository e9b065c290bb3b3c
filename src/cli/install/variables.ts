// Which of a Node app's variables say where its database is. Where they leave a doubt, the user is asked.
import { existsSync, readdirSync } from 'node:fs'
import { type Address, addressOfUrl } from '../../env/database.ts'
import { type Env, envText } from '../../env/variables.ts'
import { readEnv } from '../../env.ts'
import { UsageError } from '../failure.ts'
import type { Project } from './project.ts'

/** DB_FILE_NAME is from Drizzle's guide to SQLite. */
const URL_NAME = /^((DATABASE|DB|POSTGRES(QL)?|PG|MYSQL|MONGO(_?DB)?)_(URL|URI|CONNECTION_STRING)|DB_FILE_NAME)$/
const PREFIXES = ['DB_', 'DATABASE_', 'MYSQL_', 'POSTGRES_', 'PG_', 'PG']
const ABOUT_A_DATABASE = /^(DB|DATABASE|MYSQL|POSTGRES\w*|MONGO\w*)_|^PG_?(HOST|DATABASE)$|_(DATABASE|DB)_UR[LI]$/

const ENDINGS = {
  kind: ['CONNECTION', 'TYPE', 'DIALECT', 'CLIENT', 'DRIVER'],
  file: ['FILENAME', 'FILE', 'PATH', 'STORAGE', 'DATABASE', 'NAME'],
  host: ['HOST', 'HOSTNAME'],
  port: ['PORT'],
  user: ['USER', 'USERNAME'],
  password: ['PASSWORD', 'PASS', 'PWD'],
  database: ['DATABASE', 'NAME', 'DB'],
  ssl: ['SSL', 'SSLMODE', 'SSL_MODE', 'SSL_ENABLED'],
}

/** The variable that holds each part of a server's address. */
export type Parts = Partial<Record<keyof typeof ENDINGS, string>>

export const WANTS_TLS = /^(true|1|on|yes|require|verify)/i

const SERVER_DRIVERS = {
  postgres: ['pg', 'postgres', '@neondatabase/serverless', '@vercel/postgres', 'pg-promise', '@fastify/postgres'],
  mysql: ['mysql2', 'mysql', 'mariadb', '@planetscale/database', '@fastify/mysql'],
}
const OTHER_LAYERS =
  'mongoose mongodb @prisma/client knex typeorm sequelize kysely @mikro-orm/core sqlite3 mssql oracledb'.split(' ')

/** The package that shows that the project has a database. A SQLite driver of ours does not: a new app has one too. */
export const dataLayerOf = ({ orm, dependsOn }: Project): string | undefined =>
  orm?.name ?? [...OTHER_LAYERS, ...Object.values(SERVER_DRIVERS).flat()].find(dependsOn)

export const hasSql = ({ orm, dependsOn }: Project): boolean =>
  Boolean(orm) || ['knex', 'sequelize', 'kysely', ...Object.values(SERVER_DRIVERS).flat()].some(dependsOn)

const ask = (problem: string): UsageError =>
  new UsageError(`${problem} Set DATABASE_URL, or give --database. For a new SQLite file: --database sqlite:app.sqlite`)

/** The variable that holds the database's URL, if one does. */
export function urlNameIn(env: Env): string | undefined {
  if (envText(env, 'DATABASE_URL')) return 'DATABASE_URL'
  const names = Object.keys(env).filter((name) => URL_NAME.test(name) && envText(env, name))
  if (new Set(names.map((name) => env[name])).size > 1) throw ask(`${names.join(' and ')} name different databases.`)
  return names[0]
}

function dialectOf(prefix: string, { kind, port }: Parts, env: Env, project: Project): Address['dialect'] {
  const stated = (kind && env[kind]) || prefix
  if (/^(pg|postgres)/i.test(stated)) return 'postgres'
  if (/^(mysql|maria)/i.test(stated)) return 'mysql'
  if (/sqlite/i.test(stated)) return 'sqlite'
  if (stated !== prefix) throw ask(`${kind} is none of postgres, mysql, mariadb and sqlite.`)
  const dialects = ['postgres', 'mysql'] as const
  const [only, other] = dialects.filter((dialect) => SERVER_DRIVERS[dialect].some(project.dependsOn))
  const byPort = dialects[['5432', '3306'].indexOf(String(port && env[port]))]
  const dialect = project.orm?.dialect ?? (only && !other ? only : byPort)
  if (dialect) return dialect
  throw ask(`Nothing says which kind of database ${prefix}* is for, as ${prefix}CONNECTION=postgres would.`)
}

/** The database of variables such as DB_HOST and DB_NAME, if they are enough to reach one. */
export function addressOfParts(env: Env, project: Project): { address: Address; parts: Parts } | undefined {
  const read = (name: string | undefined): string | undefined => name && env[name]
  const [found, other] = PREFIXES.flatMap((prefix) => {
    const nameOf = (endings: string[]): string | undefined =>
      endings.map((ending) => prefix + ending).find((name) => name in env)
    const parts: Parts = Object.fromEntries(Object.entries(ENDINGS).map(([part, endings]) => [part, nameOf(endings)]))
    const isFile = /sqlite/i.test(read(parts.kind) ?? '') || /\.(db|sqlite3?)$/.test(read(parts.file) ?? '')
    return (isFile ? read(parts.file) : read(parts.host) && read(parts.database)) ? { prefix, parts, isFile } : []
  })
  if (!found) return undefined
  if (other) throw ask(`Both ${found.prefix}* and ${other.prefix}* name a database.`)
  const { prefix, parts, isFile } = found
  const dialect = isFile ? 'sqlite' : dialectOf(prefix, parts, env, project)
  if (dialect === 'sqlite') return { address: addressOfUrl(`sqlite:${read(parts.file)}`, prefix), parts }

  const [host, port, user, password, database, ssl = ''] = (
    ['host', 'port', 'user', 'password', 'database', 'ssl'] as const
  ).map((part) => read(parts[part]))
  if (port && !/^\d{1,5}$/.test(port)) throw new Error(`${parts.port} must be a number.`)
  const optional = {
    ...(port && { port: Number(port) }),
    ...(WANTS_TLS.test(ssl) && { ssl: { rejectUnauthorized: true } }),
  }
  return {
    address: { dialect, connection: { host, user, password, database, ...optional } },
    parts: { ...parts, port: port && parts.port },
  }
}

/** Throws unless nothing in the project speaks of a database. */
export function checkHasNoDatabase(env: Env, project: Project): void {
  const unread = readEnv('.env.development', '.env.example', '.env.sample')
  const names = [...new Set([env, unread].flatMap(Object.keys))]
  const signs = names.filter((name) => ABOUT_A_DATABASE.test(name))
  if (signs.length > 0) {
    throw ask(
      `Found ${signs.join(', ')}, but no URL, and no host with a database's name, in ${project.envFiles.join(' or ')}.`,
    )
  }
  const layer = dataLayerOf(project)
  if (layer) throw ask(`This project uses ${layer}, and no variable says where its database is.`)
  const file = ['./', 'data/', 'db/', 'database/', 'src/', 'storage/']
    .flatMap((folder) => (existsSync(folder) ? readdirSync(folder).map((name) => folder + name) : []))
    .find((path) => /\.(db|sqlite3?)$/.test(path) && !/^\.\/(database\.sqlite|Thumbs\.db)$/.test(path))
  if (file) throw ask(`${file} may be this project's database.`)
}
