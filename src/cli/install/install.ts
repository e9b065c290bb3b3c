import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, relative, resolve } from 'node:path'
import { type Address, addressOfUrl } from '../../env/database.ts'
import { findConfig, loadConfig } from '../config.ts'
import { isInstalled, openDatabase } from '../database.ts'
import { UsageError } from '../failure.ts'
import { describeMigration, runMigrations } from '../migrate.ts'
import { addressOf, type Flags, instanceOver, sourceOf, timezoneOf } from '../source.ts'
import { print, printJson } from '../terminal.ts'
import { type Framework, inspectProject, type Project } from './project.ts'
import { PACKAGES, SNIPPETS } from './snippets.ts'
import { starterConfig } from './starter.ts'
import { createUsers, findUsers } from './users.ts'

interface InstallFlags extends Flags {
  framework?: Framework
  firstUser?: string
}

interface Installed {
  config: string
  isDefaultExport: boolean
  /** What was done, in sentences. */
  done: string[]
  /** The address of the user that was created, if one was. */
  firstUser?: string
}

/** No mail reaches this domain, so no one can claim the account through a password reset. */
const PLACEHOLDER_USER = 'you@example.test'

export async function install(flags: InstallFlags): Promise<void> {
  if (flags.firstUser && !/^[\w.+-]{1,64}@[\w.-]{1,190}$/.test(flags.firstUser)) {
    throw new UsageError('--first-user must be an e-mail address.')
  }
  const project = inspectProject(flags.framework)
  const config = flags.config ?? findConfig() ?? project.config
  const installed = existsSync(config) ? await keep(config, flags) : await setUp(config, project, flags)
  report(project, installed, flags)
}

function report({ framework, typescript, dependsOn }: Project, installed: Installed, flags: Flags): void {
  const { config, done, firstUser = 'ID_OR_EMAIL', isDefaultExport } = installed
  const isTypeScript = typescript || config.endsWith('ts')
  const server = join(dirname(config), isTypeScript ? 'server.ts' : 'server.mjs')
  const from = `./${basename(config).replace(/ts$/, 'js')}`
  const code = SNIPPETS[framework](`import ${isDefaultExport ? 'sanctum' : '{ sanctum }'} from '${from}'`)
  const missing = ['sanctum-ts', ...PACKAGES[framework]].filter((name) => !dependsOn(name))
  const start = framework === 'fetch' ? 'npm run dev' : `${isTypeScript ? 'npx tsx' : 'node'} ${server}`
  const commands = [
    ...(missing.length > 0 ? [`npm install ${missing.join(' ')}`] : []),
    `TOKEN=$(npx sanctum token create --user ${firstUser} --name first${flags.config ? ` --config ${config}` : ''})`,
    `${start} &`,
    'curl -H "Authorization: Bearer $TOKEN" http://localhost:3000/api/user',
  ]
  const where =
    framework === 'fetch'
      ? 'to the route file of /api/user, with the path from there to the config'
      : `to your ${framework} app, or save them as ${server}`
  const indented = (lines: string[]): string[] => ['', ...lines.map((line) => line && `  ${line}`), '']

  if (flags.json) printJson({ framework, config, done, code, commands })
  else print(...done, '', `Add these lines ${where}:`, ...indented(code.split('\n')), 'Then:', ...indented(commands))
}

async function keep(config: string, flags: InstallFlags): Promise<Installed> {
  if (flags.database || flags.firstUser) {
    const flag = flags.database ? '--database' : '--first-user'
    throw new UsageError(`${config} exists and says where the tables are. Leave out ${flag}.`)
  }
  sourceOf({ ...flags, config })
  const { sanctum, exportedAs } = await loadConfig(config)
  const done = [`Kept ${config} as it is.`, describeMigration(await runMigrations(sanctum))]
  return { config, isDefaultExport: exportedAs === 'default', done }
}

/** A SQLite file, unless the project is plainly meant for a database server. */
function defaultAddress({ dependsOn }: Project): Address {
  const server = ['pg', 'mysql2'].find(dependsOn)
  if (server && !['libsql', 'better-sqlite3'].some(isInstalled)) {
    throw new UsageError(`This project uses ${server}. Set DATABASE_URL, or give --database or --dotenv.`)
  }
  return addressOfUrl('sqlite:database.sqlite', 'The database')
}

async function setUp(config: string, project: Project, given: InstallFlags): Promise<Installed> {
  const { env } = sourceOf({ ...given, config: undefined })
  const address = addressOf(given, env) ?? defaultAddress(project)
  const zone = timezoneOf(given, env)
  const isNew = address.dialect === 'sqlite' && !existsSync(address.file)
  const db = openDatabase(address, 'create')
  const done = isNew ? [`Created the SQLite database ${relative('.', address.file)}. Keep it out of git.`] : []

  let users = await findUsers(db, given.usersTable)
  // In a database that was there before, the app's own migrations may yet bring a users table.
  const firstUser = users.columns.size > 0 ? undefined : (given.firstUser ?? (isNew ? PLACEHOLDER_USER : undefined))
  if (firstUser) {
    users = await createUsers(db, users.name, firstUser)
    done.push(`Created the table ${users.name} with one user, ${firstUser} (id 1), who has no password.`)
  } else if (users.columns.size > 0) done.push(`Found the table ${users.name}, and left it as it is.`)
  else done.push(`Found no table ${users.name}. Tokens need an owner: create it, or change \`users\` in ${config}.`)

  const flags = { ...given, usersTable: users.name, timezone: zone === 'UTC' ? undefined : zone }
  done.push(describeMigration(await runMigrations(await instanceOver(db, flags, env))))

  // Last, so that a run that failed can be repeated with other flags.
  const text = starterConfig({ ...project, typescript: /ts$/.test(config) }, address, users, flags)
  mkdirSync(dirname(resolve(config)), { recursive: true })
  writeFileSync(config, text, { flag: 'wx' })
  const reminder = address.dialect === 'sqlite' ? '' : ' It reads DATABASE_URL, so set that wherever it is loaded.'
  return { config, isDefaultExport: false, done: [...done, `Wrote ${config}.${reminder}`], firstUser }
}
