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
import { withImports } from '../orm.ts'
import { addressOf, type Flags, isLaravelEnv } from '../source.ts'
import { localBindings, readWranglerConfig } from '../workers.ts'
import { literal, pathFrom, specifierOf } from './code.ts'
import type { Project } from './project.ts'
import { addressOfParts, checkHasNoDatabase, dataLayerOf, type Parts, urlNameIn, WANTS_TLS } from './variables.ts'

export interface Handle {
  /** Undefined for MongoDB, and for a Worker whose D1 database is not there yet. */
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
  /** The packages of types without which the code does not compile. */
  types?: string[]
  /** Whether the config reads a DATABASE_URL that is set nowhere yet. */
  lacksUrl?: boolean
}

const OPENERS: Record<DriverName, [importLine: string, open: (where: string) => string]> = {
  pg: [
    "import pg from 'pg'",
    (where) => `new pg.Pool(${where.startsWith('{') ? where : `{ connectionString: ${where} }`})`,
  ],
  postgres: ["import postgres from 'postgres'", (where) => `postgres(${where})`],
  '@neondatabase/serverless': ["import { neon } from '@neondatabase/serverless'", (url) => `neon(${url})`],
  mysql2: ["import { createPool } from 'mysql2/promise'", (where) => `createPool(${where})`],
  libsql: ["import Database from 'libsql'", (file) => `new Database(${file})`],
  'better-sqlite3': ["import Database from 'better-sqlite3'", (file) => `new Database(${file})`],
  '@libsql/client': [
    "import { createClient } from '@libsql/client'",
    (file) => `createClient({ url: 'file:' + ${file} })`,
  ],
  'node:sqlite': ["import { DatabaseSync } from 'node:sqlite'", (file) => `new DatabaseSync(${file})`],
}

const CLIENT_FOLDERS = ['src/lib/server/', 'src/lib/', 'src/server/', 'src/', 'lib/', 'server/utils/', 'server/', '']
const CLIENT_NAMES = 'db db/index db/client db/drizzle database config/database prisma drizzle knex sequelize'.split(
  ' ',
)

export async function findHandle(project: Project, config: string, flags: Flags, env: Env): Promise<Handle> {
  const isNamed = Boolean(flags.database || flags.dotenv)
  if (project.framework === 'workers') {
    if (isNamed)
      throw new UsageError("A Worker gets its database from wrangler's config. Leave out --database and --dotenv.")
    return d1Handle()
  }
  const shared = !isNamed && dataLayerOf(project) && (await ormHandle(project, config))
  if (shared) return shared
  const isLaravels = flags.dotenv && isLaravelEnv(env) && 'DB_CONNECTION' in env
  if (!flags.database && !isLaravels) return handleIn(project, env)
  const url = envText(env, 'DATABASE_URL')
  const handle = driverHandle(addressOf(flags, env) as Address, project, 'DATABASE_URL')
  return { ...handle, lacksUrl: handle.code.includes('DATABASE_URL') && (!url || url !== (flags.database ?? url)) }
}

/** Laravel's own database. Its migrations come first, so a SQLite file that is missing is not made. */
export function laravelHandle(dotenv: string, project: Project): Handle {
  const { address } = defaultConnection(dotenv)
  if (address.dialect === 'sqlite' && !existsSync(address.file)) {
    throw new Error(`Laravel's database ${address.file} does not exist. Run \`php artisan migrate\` first.`)
  }
  const opening = openingOf(driverOf(address), 'laravelDatabaseUrl(dotenv)', project)
  return { ...opening, db: openDatabase(address, 'refuse'), isNew: false, notes: [] }
}

/** `where` is the code for a URL, a pool's options or a SQLite file. */
function openingOf(driver: DriverName, where: string, project: Project): Pick<Handle, 'imports' | 'code' | 'types'> {
  const { typescript, isModule } = project
  const [importLine, open] = OPENERS[driver]
  const hasClass = ['libsql', 'better-sqlite3'].includes(driver)
  const wait = hasClass || driver === 'node:sqlite' ? `\ndb.exec('pragma busy_timeout = ${BUSY_TIMEOUT}')` : ''
  // With `declaration` on, as in a NestJS project, the compiler cannot name these two drivers' class by itself.
  const type = typescript && hasClass ? ': InstanceType<typeof Database>' : ''
  // Compiled to CommonJS without esModuleInterop, as in older NestJS projects, pg has no default export.
  const isCompiled = driver === 'pg' && typescript && !isModule
  return {
    imports: [isCompiled ? "import * as pg from 'pg'" : importLine],
    code: `export const db${type} = ${open(where)}${wait}`,
    types: ['pg', 'better-sqlite3'].includes(driver) ? [`@types/${driver}`] : [],
  }
}

function addressAt(name: string, { orm }: Project, env: Env): Address {
  // SvelteKit's template gives a SQLite file with no scheme.
  const url = (envText(env, name) as string).replace(/^(?=[^:]+\.(db|sqlite3?)$)/, 'file:')
  const address = addressOfUrl(url, name)
  if (address.dialect !== 'sqlite' || orm?.name !== 'Prisma' || existsSync(address.file)) return address
  // Until version 7, Prisma counted a relative path from the folder of its schema.
  const older = addressOfUrl(url, name, resolve(orm.files[0] ?? 'prisma/schema.prisma', '..'))
  return older.dialect === 'sqlite' && existsSync(older.file) ? older : address
}

function handleIn(project: Project, env: Env): Handle {
  const name = urlNameIn(env)
  if (name) return driverHandle(addressAt(name, project, env), project, name)
  const found = addressOfParts(env, project)
  if (found) return driverHandle(found.address, project, found.parts)
  checkHasNoDatabase(env, project)
  return driverHandle(addressOfUrl('sqlite:database.sqlite', 'The database'), project, {})
}

function poolOptions({ host, port, user, password, database, ssl }: Parts): string {
  const lines = [
    `host: required('${host}')`,
    port && `port: Number(required('${port}'))`,
    user && `user: required('${user}')`,
    password && `password: env.${password} ?? ''`,
    `database: required('${database}')`,
    ssl && `...(${WANTS_TLS}.test(env.${ssl} ?? '') && { ssl: { rejectUnauthorized: true } })`,
  ]
  return `{\n${lines.flatMap((line) => (line ? `  ${line},\n` : [])).join('')}}`
}

/** The code never holds a server's address, which may have a password. It reads the `variables` that do. */
function driverHandle(address: Address, project: Project, variables: string | Parts): Handle {
  const { orm } = project
  const driver = driverOf(address)
  const isUrl = typeof variables === 'string'
  if (driver === '@neondatabase/serverless' && !isUrl) throw new UsageError('Neon needs a URL. Set DATABASE_URL.')
  const file = address.dialect === 'sqlite' ? pathFrom('.', address.file) : undefined
  const isCreated = !orm && file !== undefined && !existsSync(file)
  const where = file ? literal(file) : isUrl ? `required('${variables}')` : poolOptions(variables)
  const opening = openingOf(driver, where, project)
  const client = orm?.name ?? ['knex', 'sequelize', 'kysely'].find(project.dependsOn)
  const advice = client ? `// Your own ${client} client can take the place of this one.\n` : ''
  return {
    ...opening,
    db: openDatabase(address, orm ? 'pretend' : 'create'),
    isNew: isCreated && !dataLayerOf(project),
    code: advice + opening.code,
    notes: isCreated ? [`Created the SQLite database ${file}. Keep it out of git.`] : [],
  }
}

/** The app's own client of an ORM, if it is in a usual place and works wherever it is imported. */
async function ormHandle(project: Project, config: string): Promise<Handle | undefined> {
  const stems = CLIENT_FOLDERS.flatMap((folder) => CLIENT_NAMES.map((name) => folder + name))
  for (const file of stems.flatMap((stem) => [`${stem}.ts`, `${stem}.js`, `${stem}.mjs`]).filter(existsSync)) {
    if (!/\b(drizzle|[kK]nex)\(|new (PrismaClient|Sequelize)\b/.test(readFileSync(file, 'utf8'))) continue
    const text = withImports([file])
      .map((each) => readFileSync(each, 'utf8'))
      .join()
    // Under our command, no framework loads .env for it. It would connect to its driver's default database.
    const needsVariables = /\benv\b/.test(text) && !/dotenv|loadEnvFile|readEnv/.test(text)
    const changesTables = /\.sync\(|\.migrate\.|\.seed\./.test(text)
    if (needsVariables || changesTables) continue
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
