import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import type { Sanctum } from '../../api.ts'
import { readEnv } from '../../env.ts'
import { findConfig, loadConfig } from '../config.ts'
import { ownerIdTypeOf } from '../database.ts'
import { UsageError } from '../failure.ts'
import { laravelFolderOf } from '../laravel.ts'
import { describeMigration, migrationWarnings, runMigrations } from '../migrate.ts'
import { type Flags, instanceOver, isLaravelEnv, sourceOf, timezoneOf } from '../source.ts'
import { fieldsOf } from './fields.ts'
import { findHandle, type Handle, laravelHandle } from './handle.ts'
import { bridgeTo, checkStarts } from './laravel.ts'
import { findMongo, type Mongo } from './mongodb.ts'
import { type Framework, inspectProject, type Project } from './project.ts'
import { type Installed, report } from './report.ts'
import { starterConfig } from './starter.ts'
import { createUsers, findUsers, noUsers, someRows, someUserId, type UsersTable } from './users.ts'

interface InstallFlags extends Flags {
  framework?: Framework
  firstUser?: string
}

/** No mail reaches this domain, so no one can claim the account through a password reset. */
const PLACEHOLDER_USER = 'you@example.test'

const BRIDGED =
  "It shares Laravel's database, tokens and logins. To prove that, run `npx sanctum doctor --origin URL` with your " +
  "SPA's address. node_modules/sanctum-ts/docs/beside-laravel.md goes on from there."

export async function install(flags: InstallFlags): Promise<void> {
  if (flags.firstUser && !/^[\w.+-]{1,64}@[\w.-]{1,190}$/.test(flags.firstUser)) {
    throw new UsageError('--first-user must be an e-mail address.')
  }
  const project = inspectProject(flags.framework)
  if (flags.firstUser && project.orm) {
    throw new UsageError(`${project.orm.name} makes this project's tables. Leave out --first-user.`)
  }
  const config = flags.config ?? findConfig() ?? project.config
  const installed = await (existsSync(config) ? keep : setUp)(config, project, flags)
  report(project, installed, flags)
}

async function migrateUnlessOrm({ orm }: Project, sanctum: Sanctum, flags: Flags): Promise<string[]> {
  if (orm) return [`Made no table: ${orm.name} would drop those that its schema lacks.`]
  const warnings = await migrationWarnings(sanctum, flags)
  const statements = await runMigrations(sanctum)
  return [describeMigration(statements), ...(statements?.length ? warnings : [])]
}

async function keep(config: string, project: Project, flags: InstallFlags): Promise<Installed> {
  if (flags.database || flags.firstUser) {
    const flag = flags.database ? '--database' : '--first-user'
    throw new UsageError(`${config} exists and says where the tables are. Leave out ${flag}.`)
  }
  sourceOf({ ...flags, config })
  const { sanctum, exportedAs } = await loadConfig(config)
  return {
    config,
    isDefaultExport: exportedAs === 'default',
    done: [`Kept ${config} as it is.`, ...(await migrateUnlessOrm(project, sanctum, flags))],
    userId: await someUserId(sanctum),
    dotenv: flags.dotenv,
  }
}

interface Users extends UsersTable {
  /** What was found or done, in a sentence. */
  said: string
  /** The address of the user that was created, if one was. */
  firstUser?: string
}

async function settleUsers({ db, isNew }: Handle, config: string, flags: InstallFlags): Promise<Users> {
  const found = db ? await findUsers(db, flags.usersTable) : noUsers(flags.usersTable)
  const keyless = found.key ? '' : ` No one column is its key: name a unique one as idField of \`users\` in ${config}.`
  if (found.columns.size > 0)
    return { ...found, said: `Found the table ${found.name}, and left it as it is.${keyless}` }
  // In a database that was there before, the app's own migrations may yet bring a users table.
  const firstUser = flags.firstUser ?? (isNew ? PLACEHOLDER_USER : undefined)
  if (!db || !firstUser) {
    const said = `Found no table ${found.name}. Tokens need an owner: create it, or change \`users\` in ${config}.`
    return { ...found, said }
  }
  const said = `Created the table ${found.name} with one user, ${firstUser} (id 1), who has no password.`
  return { ...(await createUsers(db, found.name, firstUser)), said, firstUser }
}

/** It comes last, so that a run that failed can be repeated with other flags. */
function writeConfig(config: string, text: string): void {
  mkdirSync(dirname(resolve(config)), { recursive: true })
  writeFileSync(config, text, { flag: 'wx' })
}

async function setUpMongo(config: string, project: Project, mongo: Mongo, flags: Flags): Promise<Installed> {
  const { handle, sanctum, fields } = mongo
  const indexes = await runMigrations(sanctum)
  writeConfig(config, starterConfig(project, handle, fields, flags, { mongo }))
  const done = [...handle.notes, describeMigration(indexes), `Wrote ${config}.`]
  return { config, isDefaultExport: false, done, userId: await someUserId(sanctum), lacksUrl: handle.lacksUrl }
}

async function setUp(config: string, inspected: Project, typed: InstallFlags): Promise<Installed> {
  const folder = inspected.framework === 'workers' ? undefined : laravelFolderOf(typed)
  const bridge = folder === undefined ? undefined : await bridgeTo(typed.dotenv ?? '.env', folder, typed)
  const given = { ...bridge?.flags, dotenv: bridge?.dotenv, ...typed }
  const envFiles = given.dotenv ? [given.dotenv] : inspected.envFiles
  const project = { ...inspected, envFiles, typescript: /ts$/.test(config) }
  const env = given.dotenv ? sourceOf({ ...given, config: undefined }).env : readEnv(...envFiles)
  const isLaravels = given.dotenv && isLaravelEnv(env)
  const mongo =
    bridge || isLaravels || project.framework === 'workers' ? undefined : await findMongo(project, given, env)
  if (mongo) return setUpMongo(config, project, mongo, given)
  const zone = timezoneOf(given, env)
  const handle =
    bridge && !given.database ? laravelHandle(bridge.dotenv, project) : await findHandle(project, config, given, env)
  const users = await settleUsers(handle, config, given)

  const key = bridge ? (bridge.idField ?? 'id') : (users.key ?? 'id')
  const names = users.columns.size > 0 ? [...users.columns.keys()] : ['name', 'email']
  const fields = fieldsOf(key, names, handle.db && !bridge ? await someRows(handle.db, users) : [])
  if (bridge) fields.options = { idField: bridge.idField, loginField: bridge.loginField }

  // An ORM's users may get any kind of id, and a text column holds them all.
  const idColumn = users.columns.get(key)?.type ?? (project.orm ? 'text' : undefined)
  const ownerIdType = given.ownerIdType ?? ownerIdTypeOf(idColumn)
  const flags = { ...given, usersTable: users.name, ownerIdType, timezone: zone === 'UTC' ? undefined : zone }
  const sanctum = handle.db && (await instanceOver(handle.db, flags, env, key))
  const migrated = sanctum ? await migrateUnlessOrm(project, sanctum, { dotenv: given.dotenv }) : []

  writeConfig(config, starterConfig(project, handle, fields, flags, { bridge }))
  if (bridge && handle.db) checkStarts(config, bridge, handle.db, flags)
  return {
    config,
    isDefaultExport: false,
    done: [...handle.notes, users.said, ...migrated, `Wrote ${config}.`, ...(bridge ? [BRIDGED] : [])],
    firstUser: users.firstUser,
    userId: sanctum && users.key ? await someUserId(sanctum) : undefined,
    lacksUrl: handle.lacksUrl,
    isUnmigrated: !sanctum,
    packages: bridge?.packages,
    types: handle.types,
  }
}
