// Whether anyone can log in with a password, judged by a few of the users. No hash goes into a finding.
import type { Instance } from '../../instance.ts'
import type { OwnerKind } from '../../owners/kind.ts'
import { readHash } from '../../passwords/hash-format.ts'
import { findByLogin } from '../../passwords/login-name.ts'
import { userSourceOf } from '../../stores/sql/source.ts'
import { columnsOf, someOwnerIds } from '../database.ts'
import { explain } from '../failure.ts'
import { counted } from '../terminal.ts'
import { type Finding, fault, note, warning } from './finding.ts'

/** Of each shape that an id column may insist on. A provider need only get through a look-up of one. */
export const SAMPLE_IDS = ['1', '00000000-0000-4000-8000-000000000000', '0'.repeat(24), '0'.repeat(26)]

const NOBODY = 'nobody@example.test'

async function checkReadable({ owners: { users }, runtime }: Instance): Promise<Finding | undefined> {
  const isOurs = Boolean(users.provider.madeBy)
  const byLogin = !isOurs && users.provider.findByEmail
  // The app's own provider may reject every id of ours. Then an answer to a login shows that it works.
  const tries = await Promise.allSettled([
    ...SAMPLE_IDS.map((id) => users.reader.find(id)),
    ...(byLogin ? [findByLogin(users, runtime, NOBODY)] : []),
  ])
  const [first] = tries
  if (first?.status !== 'rejected' || tries.some(({ status }) => status === 'fulfilled')) return undefined
  const why = explain(first.reason)
  if (!isOurs && !byLogin) return warning('users', `\`find\` threw for each id that doctor made up. ${why}`)
  return fault(
    'users',
    `Users cannot be read. ${why}`,
    'Create the table, or name yours in `users` (or with --users-table).',
  )
}

/** The oldest and the newest. */
async function someUsers(users: OwnerKind): Promise<object[]> {
  const ids = await someOwnerIds(users.provider)
  const found = await Promise.all(ids.map((id) => users.reader.find(id).catch(() => undefined)))
  return found.flatMap((user) => user ?? [])
}

/** A login reads the user by name, and that look-up may select other columns than the one by id. */
async function asLoginReads({ owners, runtime }: Instance, user: object): Promise<object> {
  const { provider } = owners.users
  const name = Reflect.get(user, provider.emailField ?? provider.loginField ?? 'email')
  return (typeof name === 'string' && (await findByLogin(owners.users, runtime, name)).user) || user
}

/** Why no password can be right, and what to change. */
async function whyNoLogin(instance: Instance, sample: object[]): Promise<[string, string] | undefined> {
  const { settings, owners, runtime } = instance
  const { users } = owners
  try {
    await findByLogin(users, runtime, NOBODY)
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

/** No list of secret names is complete, so the developer is shown what is left. */
async function checkShown({ provider, adopt, ownerJson, json }: OwnerKind, sample: object[]): Promise<Finding> {
  const source = sample.length === 0 && userSourceOf(provider)
  const columns = source ? [...(await columnsOf(source.database, source.table)).keys()] : []
  const blank = Object.fromEntries(columns.map((name) => [name, '0']))
  const texts = source ? [json(adopt(blank))] : sample.map((user) => ownerJson(adopt(user)))
  const names = texts.length > 0 ? texts.flatMap((text) => Object.keys(JSON.parse(text) ?? {})) : provider.visible
  const shown = names ? [...new Set(names)].join(', ') : 'each field that we do not know for a secret'
  const fix = provider.visible ? undefined : 'List those that a client may see in `visible` of `users`.'
  return note('users', `A user's JSON, as at GET /api/user, shows ${shown}.`, fix)
}

export async function checkUsers(instance: Instance): Promise<Finding[]> {
  const unreadable = await checkReadable(instance)
  if (unreadable) return [unreadable]
  const sample = await someUsers(instance.owners.users)
  return [...(await checkLogins(instance, sample)), await checkShown(instance.owners.users, sample)]
}

async function checkLogins(instance: Instance, sample: object[]): Promise<Finding[]> {
  const { settings, owners, sessionSystems } = instance
  if (!sessionSystems.logins || !owners.users.provider.findByEmail) return []
  const [problem, fix] = (await whyNoLogin(instance, sample)) ?? []
  if (!problem) return checkHashes(owners.users, sample)
  // Without the built-in routes, the app may log its users in by other means.
  const level = settings.routes.login || settings.routes.mobileToken ? fault : warning
  return [level('users', `No one can log in with a password. ${problem}`, fix)]
}
