import { type Instance, instanceOf } from '../instance.ts'
import type { OwnerKind } from '../owners/kind.ts'
import { type OwnerRef, sameOwner } from '../stores/store.ts'
import { type AccessToken, toAccessToken } from '../tokens/access-token.ts'
import { listTokens as tokensOf } from '../tokens/list.ts'
import { revokeAll, revokeRow } from '../tokens/revoke.ts'
import type { Duration } from '../values/duration.ts'
import { UsageError } from './failure.ts'
import { type Flags, openSanctum } from './source.ts'
import { counted, print, printable, printJson, printTable, tell } from './terminal.ts'

interface CreateFlags extends Flags {
  user: string
  name: string
  abilities?: string[]
  expiresIn?: Duration
  expiresAt?: Date
}

const kindOf = ({ owners }: Instance, flags: Flags): OwnerKind => owners.kindOf({}, flags.ownerType)

async function findOwner(kind: OwnerKind, user: string): Promise<object | undefined> {
  if (!user.includes('@')) return kind.find(user)
  const { provider } = kind
  if (provider.findByEmail) {
    const found = await kind.call(() => provider.findByEmail?.(user.toLowerCase(), user))
    return found ? kind.adopt(found) : undefined
  }
  throw new Error(`The provider of ${kind.type} has no findByEmail. Give --user an id.`)
}

function noOwner({ type }: OwnerKind, user: string): Error {
  return new Error(`Found no ${type} with the ${user.includes('@') ? 'e-mail address' : 'id'} ${user}.`)
}

/** The tokens that a deleted owner left behind can still be reached by its id. */
async function holderOf(instance: Instance, flags: Flags, user: string): Promise<OwnerRef> {
  const kind = kindOf(instance, flags)
  const byId = { ownerType: kind.type, ownerId: user }
  if (!user.includes('@') && (await tokensOf(instance.tokens, byId)).length > 0) return byId
  const owner = await findOwner(kind, user)
  if (!owner) throw noOwner(kind, user)
  return instance.owners.refOf(owner, kind.type)
}

const timeOf = (date: Date | null): string => date?.toISOString().replace(/\.\d+Z$/, 'Z') ?? 'never'

/** The app's own columns are left out: they may hold anything. */
const publicPart = ({ extra: _, ...token }: AccessToken): object => token

export async function createToken(flags: CreateFlags): Promise<void> {
  const { user, name, abilities, expiresIn, expiresAt } = flags
  const sanctum = await openSanctum(flags)
  const kind = kindOf(instanceOf(sanctum), flags)
  const owner = await findOwner(kind, user)
  if (!owner) throw noOwner(kind, user)
  const api = sanctum.owner(kind.type)
  const { plainTextToken, accessToken } = await api.createToken(owner, name, abilities, { expiresIn, expiresAt })
  if (flags.json) return printJson({ plainTextToken, accessToken: publicPart(accessToken) })
  const { id, ownerId } = accessToken
  const expiry = accessToken.expiresAt ? `expires at ${timeOf(accessToken.expiresAt)}` : 'never expires'
  tell(printable(`Created token ${id} for ${kind.type} ${ownerId}. It ${expiry}, and is shown only this once.`))
  print(plainTextToken)
}

export async function listTokens(flags: Flags & { user: string }): Promise<void> {
  const instance = instanceOf(await openSanctum(flags))
  const records = await tokensOf(instance.tokens, await holderOf(instance, flags, flags.user))
  const tokens = records.map((record) => ({
    ...toAccessToken(record),
    expired: ['expired', 'idle'].includes(instance.tokens.rules.statusOf(record)),
  }))
  if (flags.json) return printJson(tokens.map(publicPart))
  if (tokens.length === 0) return tell('No tokens.')
  printTable([
    ['ID', 'STATE', 'EXPIRES', 'LAST USED', 'NAME', 'ABILITIES'],
    ...tokens.map(({ id, expired, expiresAt, lastUsedAt, name, abilities }) => [
      id,
      expired ? 'expired' : 'live',
      timeOf(expiresAt),
      timeOf(lastUsedAt),
      name,
      abilities.join(', '),
    ]),
  ])
}

export async function revokeTokens(ids: string[], flags: Flags & { user?: string; all?: boolean }): Promise<void> {
  if (flags.all ? !flags.user || ids.length > 0 : ids.length === 0) {
    throw new UsageError('Give the ids of the tokens, or --all with --user.')
  }
  // Not quoted: it may be a whole token.
  if (!ids.every((id) => /^[1-9]\d*$/.test(id))) throw new UsageError("A token's id is the number before its |.")

  const instance = instanceOf(await openSanctum(flags))
  const owner = flags.user ? await holderOf(instance, flags, flags.user) : undefined
  const revoked = flags.all && owner ? await revokeAll(instance.tokens, owner) : await revokeEach(instance, ids, owner)
  if (flags.json) printJson({ revoked })
  else print(`Revoked ${counted(revoked, 'token')}.`)
}

async function revokeEach({ settings, tokens }: Instance, ids: string[], owner: OwnerRef | undefined): Promise<number> {
  const found = await settings.store.tokens.findByIds([...new Set(ids)])
  const records = found.filter((record) => !owner || sameOwner(record, owner))
  const missing = ids.filter((id) => !records.some((record) => record.id === id))
  if (missing.length > 0) {
    throw new Error(`${owner ? 'That user has' : 'There is'} no token ${missing.join(', ')}. Nothing was revoked.`)
  }
  for (const record of records) await revokeRow(tokens, record)
  return records.length
}
