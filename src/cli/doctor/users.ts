// Whether anyone can log in with a password, judged by a few of the users. No hash goes into a finding.
import type { Instance } from '../../instance.ts'
import type { OwnerKind } from '../../owners/kind.ts'
import { readHash } from '../../passwords/hash-format.ts'
import { findByLogin } from '../../passwords/login-name.ts'
import { userSourceOf } from '../../stores/sql/source.ts'
import { someIds } from '../database.ts'
import { explain } from '../failure.ts'
import { counted } from '../terminal.ts'
import { type Finding, fault, warning } from './finding.ts'

/** Of each shape that an id column may insist on. A provider need only get through a look-up of one. */
export const SAMPLE_IDS = ['1', '00000000-0000-4000-8000-000000000000']

async function checkReadable({ reader }: OwnerKind): Promise<Finding | undefined> {
  const tries = await Promise.allSettled(SAMPLE_IDS.map((id) => reader.find(id)))
  const [first] = tries
  if (first?.status !== 'rejected' || tries.some(({ status }) => status === 'fulfilled')) return undefined
  const fix = 'Create the table, or name yours in `users` (or with --users-table).'
  return fault('users', `Users cannot be read. ${explain(first.reason)}`, fix)
}

/** The oldest and the newest. Of the app's own provider, only the user with the id 1 can be guessed. */
async function someUsers(users: OwnerKind): Promise<object[]> {
  const source = userSourceOf(users.provider)
  const ids = source ? await someIds(source.database, source.table, source.idField) : ['1']
  const found = await Promise.all(ids.map((id) => users.reader.find(id).catch(() => undefined)))
  return found.flatMap((user) => user ?? [])
}

/** A login reads the user by name, and that look-up may select other columns than the one by id. */
async function asLoginReads({ owners, runtime }: Instance, user: object): Promise<object> {
  const { provider } = owners.users
  const name = Reflect.get(user, userSourceOf(provider)?.loginColumn ?? provider.loginField ?? 'email')
  return (typeof name === 'string' && (await findByLogin(owners.users, runtime, name)).user) || user
}

/** Why no password can be right, and what to change. */
async function whyNoLogin(instance: Instance, sample: object[]): Promise<[string, string] | undefined> {
  const { settings, owners, runtime } = instance
  const { users } = owners
  try {
    await findByLogin(users, runtime, 'nobody@example.test')
  } catch (error) {
    return [`Users cannot be found by their login. ${explain(error)}`, 'Name the column in the options of `users`.']
  }
  if (sample.length === 0) return undefined

  const read = `Of the ${counted(sample.length, 'user')} that doctor read,`
  if (!(await Promise.all(sample.map(users.usable))).some(Boolean)) {
    return [`${read} isActive lets none in.`, 'It must give true, and not 1 or another truthy value.']
  }
  const withField = (await Promise.all(sample.map((user) => asLoginReads(instance, user)))).filter(users.password.isOn)
  if (withField.length === 0) {
    return ['The users have no password hash under a name that we know.', 'Name it in passwordField of `users`.']
  }
  const hashes = withField.flatMap((user) => users.password.hashOf(user) || [])
  if (hashes.length === 0 || hashes.some(readHash) || settings.passwords.verifyLegacy) return undefined
  const fix = 'For another scheme, set passwords.verifyLegacy. A bcrypt hash needs a column of 60 characters.'
  return [`${read} none has a whole bcrypt or argon2 hash.`, fix]
}

function checkHashes({ password }: OwnerKind, sample: object[]): Finding[] {
  if (sample.length === 0 || sample.some((user) => password.hashOf(user))) return []
  if (sample.some(password.isOn)) {
    const message = `Of the ${counted(sample.length, 'user')} that doctor read, none has a password.`
    return [warning('users', message, 'Store what sanctum.hashPassword() gives.')]
  }
  const message = 'The user that `find` gives has no password hash, so a change of password ends no session.'
  return [warning('users', message, 'Have `find` select it. It is kept out of JSON and logs.')]
}

export async function checkUsers(instance: Instance): Promise<Finding[]> {
  const { settings, owners, sessionSystems } = instance
  const unreadable = await checkReadable(owners.users)
  if (unreadable) return [unreadable]
  if (!sessionSystems.logins || !owners.users.provider.findByEmail) return []

  const sample = await someUsers(owners.users)
  const [problem, fix] = (await whyNoLogin(instance, sample)) ?? []
  if (!problem) return checkHashes(owners.users, sample)
  // Without the built-in routes, the app may log its users in by other means.
  const level = settings.routes.login || settings.routes.mobileToken ? fault : warning
  return [level('users', `No one can log in with a password. ${problem}`, fix)]
}
