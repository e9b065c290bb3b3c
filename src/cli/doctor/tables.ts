// Whether the database has what a login needs, and will keep it. It only reads.

import type { Sanctum } from '../../api.ts'
import { type Instance, instanceOf } from '../../instance.ts'
import { mongoTokensOf, mongoUsersOf } from '../../stores/mongodb/source.ts'
import { type MissingIndex, missingLoginIndexes, ownerTypesInUse, reusesIds } from '../../stores/sql/checkup.ts'
import { type TokenSource, tokenSourceOf, type UserSource, userSourceOf } from '../../stores/sql/source.ts'
import { columnsOf, ownerIdTypeOf } from '../database.ts'
import { FRESH_DROPS_OURS, laravelMigrationsOf, orderOfMigrations } from '../laravel.ts'
import { findOrm, whatOrmLacks } from '../orm.ts'
import { counted } from '../terminal.ts'
import { type Finding, fault, note, ok, warning } from './finding.ts'
import { checkUsers, SAMPLE_IDS } from './users.ts'

export interface Circumstances {
  /** Whether the variables are a Laravel app's. */
  hasAppKey: boolean
  /** Our own tables may then be done without. */
  laravelKeepsSessions: boolean
  hasConfig: boolean
}

const MANUAL = 'node_modules/sanctum-ts/docs/storage.md'

async function checkMigrations(
  sanctum: Sanctum,
  { hasAppKey, laravelKeepsSessions }: Circumstances,
): Promise<Finding[]> {
  const { settings, data } = instanceOf(sanctum)
  const pending = await data.caller('store')(() => settings.store.pendingMigrations?.(), 'pendingMigrations')
  if (!pending) return []
  const laravel = await laravelMigrationsOf(sanctum, hasAppKey)
  const orm = laravel ? undefined : findOrm()
  const lacking = orm && whatOrmLacks(orm, sanctum)
  const others = [
    ...(lacking ? [warning('schema', ...lacking)] : []),
    ...(laravel?.isTokenMigrationDue ? [warning('schema', ...orderOfMigrations(laravel))] : []),
    ...(laravel ? [note('schema', FRESH_DROPS_OURS)] : []),
  ]
  if (pending.length === 0) return [ok('schema', 'The schema is up to date.'), ...others]

  if (mongoTokensOf(settings.store))
    return [warning('schema', 'Our collections lack indexes, so look-ups are slow.', 'Run `npx sanctum migrate`.')]
  const message = `The schema is not up to date: it lacks ${counted(pending.length, 'statement')}.`
  const fix = orm
    ? `Have our tables in the ${orm.name} schema, and run \`${orm.apply.join(' && ')}\`.`
    : 'Run `npx sanctum migrate`.'
  const forLaravel = `${message} Laravel's logins do without them, but those of sanctum-ts do not.`
  return [laravelKeepsSessions ? warning('schema', forLaravel, fix) : fault('schema', message, fix), ...others]
}

async function checkOwnerIdFits(tokens: TokenSource, users: UserSource, level: typeof fault): Promise<Finding[]> {
  const id = (await columnsOf(users.database, users.table)).get(users.idField)
  const ownerId = (await columnsOf(tokens.database, tokens.table)).get('tokenable_id')
  if (!id || !ownerId) return []
  const [needed, present] = [ownerIdTypeOf(id.type), ownerIdTypeOf(ownerId.type)]
  const sample = { bigint: '1', uuid: SAMPLE_IDS[1] ?? '', ulid: '0'.repeat(26), string: 'a' }[needed]
  // A text column may well hold UUIDs.
  if (ownerId.holds(sample) || (needed === 'string' && present === 'uuid')) return []
  const message = `${tokens.table}.tokenable_id is ${ownerId.type}, and cannot hold ${users.table}.${users.idField}, which is ${id.type}.`
  return [
    level('schema', message, `Change the column to ${id.type}, or create the table with ownerIdType: '${needed}'.`),
  ]
}

async function checkIdsNotReused({ database, table, idField }: UserSource): Promise<Finding[]> {
  if (!(await reusesIds(database, table, idField))) return []
  const message = `SQLite can give the id of a deleted row of ${table} to the next one, who would then get its tokens.`
  return [
    fault(
      'users',
      message,
      `Declare ${table}.${idField} with AUTOINCREMENT. See ${MANUAL}#ids-that-sqlite-gives-out-again`,
    ),
  ]
}

function checkLoginIndexes(missing: MissingIndex[], table: string, column: string): Finding[] {
  return missing.map(({ kind, create }) =>
    kind === 'plain'
      ? warning('users', `${table}.${column} has no index, so every login reads the whole table.`, `${create};`)
      : note('users', `A failed login reads the whole of ${table}: no index on ${column} ignores case.`, `${create};`),
  )
}

function checkOwnerTypes({ owners }: Instance, inUse: { type: string; tokens: number }[]): Finding[] {
  const unknown = inUse.filter(({ type }) => !owners.stored(type))
  if (unknown.length === 0) return []
  const listed = unknown.map(({ type, tokens }) => `${type} (${counted(tokens, 'token')})`).join(', ')
  // Tokens of teams or devices may well be for the other side alone. Those of users hardly are.
  const mayBeUsers = unknown.length === inUse.length || unknown.some(({ type }) => /(^|\\)users?$/i.test(type))
  const fix = "List the users' other names in userType, after the present one, and other kinds in owners."
  return [
    (mayBeUsers ? warning : note)('users', `Tokens are refused whose tokenable_type matches no owner: ${listed}.`, fix),
  ]
}

export async function checkTables(sanctum: Sanctum, circumstances: Circumstances): Promise<Finding[]> {
  const instance = instanceOf(sanctum)
  const { settings, owners } = instance
  const tokens = tokenSourceOf(settings.store)
  const users = userSourceOf(owners.users.provider)
  const findings = [...(await checkMigrations(sanctum, circumstances)), ...(await checkUsers(instance))]

  // An app with a config file may use sessions alone.
  if (tokens && users)
    findings.push(...(await checkOwnerIdFits(tokens, users, circumstances.hasConfig ? warning : fault)))
  for (const type of owners.types) {
    const source = userSourceOf(owners.kindOf({}, type).provider)
    if (source) findings.push(...(await checkIdsNotReused(source)))
  }
  if (users) {
    const { database, table, loginColumn } = users
    findings.push(...checkLoginIndexes(await missingLoginIndexes(database, table, loginColumn), table, loginColumn))
  }
  const mongo = mongoUsersOf(owners.users.provider)
  if (mongo) findings.push(...checkLoginIndexes(await mongo.missingLoginIndexes(), mongo.collection, mongo.loginField))
  const inUse = tokens
    ? ownerTypesInUse(tokens.database, tokens.table)
    : mongoTokensOf(settings.store)?.ownerTypesInUse()
  findings.push(...checkOwnerTypes(instance, (await inUse) ?? []))
  return findings
}
