// Whether the database has what a login needs. It only reads.
import type { Instance } from '../../instance.ts'
import type { Database } from '../../stores/sql/drivers/index.ts'
import { columnsOf, ownerIdTypeOf } from '../database.ts'
import { explain } from '../failure.ts'
import { counted } from '../terminal.ts'
import { type Finding, fault, ok, warning } from './finding.ts'

/** Of each shape that an id column may insist on. A provider need only get through a look-up of one. */
const SAMPLE_IDS = ['1', '00000000-0000-4000-8000-000000000000']

/** `laravelKeepsSessions` makes our own tables a thing that may be done without. */
export async function checkSchema(instance: Instance, laravelKeepsSessions: boolean): Promise<Finding[]> {
  const { settings, runtime } = instance
  const pending = await runtime.caller()(() => settings.store.pendingMigrations?.())
  const users = await checkUsers(instance)
  if (!pending) return users
  if (pending.length === 0) return [ok('schema', 'The schema is up to date.'), ...users]
  const message = `The schema is not up to date: it lacks ${counted(pending.length, 'statement')}.`
  const fix = 'Run `npx sanctum migrate`.'
  return laravelKeepsSessions
    ? [warning('schema', `${message} Laravel's logins do without them, but those of sanctum-ts do not.`, fix), ...users]
    : [fault('schema', message, fix), ...users]
}

async function checkUsers({ owners }: Instance): Promise<Finding[]> {
  const tries = await Promise.allSettled(
    SAMPLE_IDS.map((id) => owners.users.call(() => owners.users.provider.find(id))),
  )
  const [first] = tries
  if (first?.status !== 'rejected' || tries.some(({ status }) => status === 'fulfilled')) return []
  const fix = 'Create the table, or name yours in `users` (or with --users-table).'
  return [fault('users', `Users cannot be read. ${explain(first.reason)}`, fix)]
}

export async function checkOwnerIds(
  db: Database,
  table = 'personal_access_tokens',
  usersTable = 'users',
): Promise<Finding[]> {
  const id = (await columnsOf(db, usersTable)).get('id')
  const ownerId = (await columnsOf(db, table)).get('tokenable_id')
  if (!id || !ownerId) return []
  const [needed, present] = [ownerIdTypeOf(id.type), ownerIdTypeOf(ownerId.type)]
  const sample = { bigint: '1', uuid: SAMPLE_IDS[1] ?? '', ulid: '0'.repeat(26), string: 'a' }[needed]
  // A text column may well hold UUIDs.
  if (ownerId.holds(sample) || (needed === 'string' && present === 'uuid')) return []
  const message = `${table}.tokenable_id is ${ownerId.type}, and cannot hold ${usersTable}.id, which is ${id.type}.`
  return [
    fault('schema', message, `Change the column to ${id.type}, or create the table with ownerIdType: '${needed}'.`),
  ]
}
