// Finds the project's database, opens it, and gives the code with which the config file will do the same.
import { existsSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { type Address, addressOfUrl } from '../../env/database.ts'
import { type Env, envText } from '../../env/variables.ts'
import { defaultConnection } from '../../laravel/env/urls.ts'
import { connect } from '../../stores/sql/connection.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { importFile } from '../config.ts'
import { BUSY_TIMEOUT, type DriverName, driverOf, isInstalled, openDatabase } from '../database.ts'
import { UsageError } from '../failure.ts'
import { addressOf, type Flags } from '../source.ts'
import { localBindings, readWranglerConfig } from '../workers.ts'
import { literal, pathFrom, specifierOf } from './code.ts'
import type { Project } from './project.ts'

export interface Handle {
  /** Undefined for a Worker whose D1 database is not there yet. */
  db: Database | undefined
  /** Whether the database has only now come into being, so that nothing else has plans for it. */
  isNew: boolean
  /** Whether it is a client of the app's, which may pick its database by request. Ours never does. */
  isTheApps?: boolean
  imports: string[]
  /** The lines that export `db`. They may use `env`. */
  code: string
  /** What the user should know, in sentences. */
  notes: string[]
  /** Whether the config reads a DATABASE_URL that is set nowhere yet. */
  lacksUrl?: boolean
}

const OPENERS: Record<DriverName, [importLine: string, open: (where: string) => string]> = {
  pg: ["import pg from 'pg'", (url) => `new pg.Pool({ connectionString: ${url} })`],
  postgres: ["import postgres from 'postgres'", (url) => `postgres(${url})`],
  '@neondatabase/serverless': ["import { neon } from '@neondatabase/serverless'", (url) => `neon(${url})`],
  mysql2: ["import mysql from 'mysql2/promise'", (url) => `mysql.createPool(${url})`],
  libsql: ["import Database from 'libsql'", (file) => `new Database(${file})`],
  'better-sqlite3': ["import Database from 'better-sqlite3'", (file) => `new Database(${file})`],
  '@libsql/client': [
    "import { createClient } from '@libsql/client'",
    (file) => `createClient({ url: 'file:' + ${file} })`,
  ],
  'node:sqlite': ["import { DatabaseSync } from 'node:sqlite'", (file) => `new DatabaseSync(${file})`],
}

const SERVER_DRIVERS = ['pg', 'postgres', 'mysql2', '@neondatabase/serverless']
const CLIENT_FOLDERS = ['src/lib/server/', 'src/lib/', 'src/server/', 'src/', 'lib/', 'server/utils/', 'server/', '']
const CLIENT_NAMES = ['db', 'db/index', 'db/client', 'db/drizzle', 'prisma', 'drizzle']

export async function findHandle(project: Project, config: string, flags: Flags, env: Env): Promise<Handle> {
  const isNamed = Boolean(flags.database || flags.dotenv)
  if (project.framework === 'workers') {
    if (isNamed)
      throw new UsageError("A Worker gets its database from wrangler's config. Leave out --database and --dotenv.")
    return d1Handle()
  }
  const shared = !isNamed && project.orm && (await ormHandle(project, config))
  return (
    shared || driverHandle(isNamed ? (addressOf(flags, env) as Address) : addressIn(project, env), project, flags, env)
  )
}

/** Laravel's own database. Its migrations come first, so a SQLite file that is missing is not made. */
export function laravelHandle(dotenv: string, project: Project): Handle {
  const { address } = defaultConnection(dotenv)
  if (address.dialect === 'sqlite' && !existsSync(address.file)) {
    throw new Error(`Laravel's database ${address.file} does not exist. Run \`php artisan migrate\` first.`)
  }
  const driver = driverOf(address)
  const code = exportOf(driver, 'laravelDatabaseUrl(dotenv)', project)
  return { db: openDatabase(address, 'refuse'), isNew: false, imports: [OPENERS[driver][0]], code, notes: [] }
}

/** `where` is the code for a URL, or for a SQLite file. */
function exportOf(driver: DriverName, where: string, { typescript }: Project): string {
  const hasClass = ['libsql', 'better-sqlite3'].includes(driver)
  const wait = hasClass || driver === 'node:sqlite' ? `\ndb.exec('pragma busy_timeout = ${BUSY_TIMEOUT}')` : ''
  // With `declaration` on, as in a NestJS project, the compiler cannot name these two drivers' class by itself.
  const type = typescript && hasClass ? ': InstanceType<typeof Database>' : ''
  return `export const db${type} = ${OPENERS[driver][1](where)}${wait}`
}

function addressIn({ orm, dependsOn }: Project, env: Env): Address {
  // Drizzle's guide to SQLite names the second.
  const name = ['DATABASE_URL', 'DB_FILE_NAME'].find((each) => envText(env, each))
  if (name) {
    // SvelteKit's template gives a SQLite file with no scheme.
    const url = (envText(env, name) as string).replace(/^(?=[^:]+\.(db|sqlite3?)$)/, 'file:')
    const address = addressOfUrl(url, name)
    if (address.dialect !== 'sqlite' || orm?.name !== 'Prisma' || existsSync(address.file)) return address
    // Until version 7, Prisma counted a relative path from the folder of its schema.
    const older = addressOfUrl(url, name, resolve(orm.files[0] ?? 'prisma/schema.prisma', '..'))
    return older.dialect === 'sqlite' && existsSync(older.file) ? older : address
  }
  const hasSqlite = ['libsql', 'better-sqlite3'].some(isInstalled)
  const meantFor = orm?.name ?? (hasSqlite ? undefined : SERVER_DRIVERS.find(dependsOn))
  if (meantFor) throw new UsageError(`This project uses ${meantFor}. Set DATABASE_URL, or give --database or --dotenv.`)
  return addressOfUrl('sqlite:database.sqlite', 'The database')
}

/** The code never holds the URL of a server, which may hold a password. */
function driverHandle(address: Address, project: Project, flags: Flags, env: Env): Handle {
  const { orm } = project
  const driver = driverOf(address)
  const [importLine] = OPENERS[driver]
  const isNew = !orm && address.dialect === 'sqlite' && !existsSync(address.file)
  const db = openDatabase(address, orm ? 'pretend' : 'create')
  const advice = orm ? `// Your own ${orm.name} client can take the place of this one.\n` : ''

  if (address.dialect === 'sqlite') {
    const file = pathFrom('.', address.file)
    const notes = isNew ? [`Created the SQLite database ${file}. Keep it out of git.`] : []
    const code = advice + exportOf(driver, literal(file), project)
    return { db, isNew, imports: [importLine], code, notes }
  }
  const lacksUrl = Boolean(
    flags.database ? envText(env, 'DATABASE_URL') !== flags.database : !envText(env, 'DATABASE_URL'),
  )
  const code = `${advice}const url = env.DATABASE_URL
if (!url) throw new Error('DATABASE_URL is not set')
${exportOf(driver, 'url', project)}`
  return { db, isNew, imports: [importLine], code, notes: [], lacksUrl }
}

/** The app's own Drizzle or Prisma client, if it is in a usual place and works wherever it is imported. */
async function ormHandle(project: Project, config: string): Promise<Handle | undefined> {
  const stems = CLIENT_FOLDERS.flatMap((folder) => CLIENT_NAMES.map((name) => folder + name))
  for (const file of stems.flatMap((stem) => [`${stem}.ts`, `${stem}.js`, `${stem}.mjs`]).filter(existsSync)) {
    const text = readFileSync(file, 'utf8')
    // Under our command, no framework loads .env for it. It would connect to its driver's default database.
    const needsVariables = /\benv\b/.test(text) && !/dotenv|loadEnvFile/.test(text)
    if (needsVariables || !/\bdrizzle\(|new PrismaClient\b/.test(text)) continue
    const exported = await importFile(file).catch(() => ({}))
    const [name, db] = Object.entries(exported).find(([, value]) => isDatabase(value)) ?? []
    if (!name) continue
    const what = name === 'default' ? 'db' : `{ ${name === 'db' ? name : `${name} as db`} }`
    const imports = [`import ${what} from ${literal(specifierOf(file, config, project))}`]
    return {
      db: db as Database,
      isNew: false,
      isTheApps: true,
      imports,
      code: 'export { db }',
      notes: [`Uses the client of ${file}.`],
    }
  }
  return undefined
}

function isDatabase(value: unknown): boolean {
  try {
    return Boolean(connect(value as Database))
  } catch {
    return false
  }
}

async function d1Handle(): Promise<Handle> {
  const { d1Binding, hasNodeCompat } = readWranglerConfig()
  const db = d1Binding && isInstalled('wrangler') ? ((await localBindings())[d1Binding] as Database) : undefined
  const notes = [
    ...(hasNodeCompat ? [] : ["Add nodejs_compat to compatibility_flags in wrangler's config."]),
    ...(d1Binding
      ? []
      : ["Add a D1 database with the binding DB to wrangler's config: `npx wrangler d1 create NAME`."]),
    'The sanctum command works on the local D1 database. For the deployed one, put what `npx sanctum schema ' +
      '--format sql` prints into a D1 migration.',
  ]
  return { db, isNew: false, imports: [], code: `export const db = env.${d1Binding ?? 'DB'}`, notes }
}
