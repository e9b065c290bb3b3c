import { buffer } from 'node:stream/consumers'
import { revokeMany } from '../accounts/revoke.ts'
import { sameOwner } from '../contracts/records.ts'
import type { OwnerRef, TokenRecord } from '../contracts/store.ts'
import { decodeText } from '../env/dotenv.ts'
import { type Instance, instanceOf } from '../instance.ts'
import { typeName } from '../owners/type-name.ts'
import { type AccessToken, toAccessToken } from '../tokens/access-token.ts'
import * as list from '../tokens/list.ts'
import { findRow } from '../tokens/parts.ts'
import { revokeRow } from '../tokens/revoke.ts'
import type { Duration } from '../values/duration.ts'
import { UsageError } from './failure.ts'
import { activeOwner, holderOf, kindOf } from './owner.ts'
import { type Flags, openSanctum } from './source.ts'
import { counted, print, printable, printJson, printTable, tell } from './terminal.ts'

interface TokenFlags extends Flags {
  abilities?: string[]
  expiresIn?: Duration
  expiresAt?: Date
}

interface UpdateFlags extends TokenFlags {
  user?: string
  name?: string
  neverExpires?: boolean
  disable?: boolean
  enable?: boolean
}

interface RevokeFlags extends Flags {
  user?: string
  all?: boolean
  stdin?: boolean
}

/** An integer, or text as long as a ULID or a UUID. A secret is longer. */
const TOKEN_ID = /^([1-9]\d{0,19}|[\w-]{16,36})$/

const timeOf = (date: Date | null): string => date?.toISOString().replace(/\.\d+Z$/, 'Z') ?? 'never'
const expiryOf = ({ expiresAt }: AccessToken): string =>
  expiresAt ? `expires at ${timeOf(expiresAt)}` : 'never expires'

/** The app's own columns are left out: they may hold anything. */
const publicPart = ({ extra: _, ...token }: AccessToken): object => token

function checkIds(ids: string[]): void {
  // Not quoted: it may be a whole token.
  if (!ids.every((id) => TOKEN_ID.test(id))) throw new UsageError("A token's id is the part before its |.")
}

/** Every one of these tokens, or an error. `outcome` ends its message. */
async function rowsOf(
  instance: Instance,
  ids: string[],
  owner: OwnerRef | undefined,
  outcome: string,
): Promise<TokenRecord[]> {
  const rows = new Map<string, TokenRecord>()
  const missing: string[] = []
  for (const id of ids) {
    const row = await findRow(instance.tokens, id)
    if (row && (!owner || sameOwner(instance.owners.ownerOf(row), owner))) rows.set(row.id, row)
    else missing.push(id)
  }
  if (missing.length === 0) return [...rows.values()]
  throw new Error(`${owner ? 'That user has' : 'There is'} no token ${missing.join(', ')}. ${outcome}`)
}

export async function createToken(flags: TokenFlags & { user: string; name: string }): Promise<void> {
  const { user, name, abilities, expiresIn, expiresAt } = flags
  const sanctum = await openSanctum(flags)
  const instance = instanceOf(sanctum)
  const kind = kindOf(instance, flags)
  const owner = await activeOwner(instance, kind, user)
  const api = sanctum.owner(kind.type)
  const { plainTextToken, accessToken } = await api.createToken(owner, name, abilities, { expiresIn, expiresAt })
  if (flags.json) return printJson({ plainTextToken, accessToken: publicPart(accessToken) })
  const created = `Created token ${accessToken.id} for ${typeName(kind.type)} ${accessToken.ownerId}.`
  tell(printable(`${created} It ${expiryOf(accessToken)}, and is shown only this once.`))
  print(plainTextToken)
}

export async function listTokens(flags: Flags & { user: string }): Promise<void> {
  const instance = instanceOf(await openSanctum(flags))
  const records = await list.listTokens(instance.tokens, await holderOf(instance, flags, flags.user))
  const tokens = records.map((record) => {
    const status = instance.tokens.rules.statusOf(record)
    const expired = status === 'expired' || status === 'idle'
    return { ...toAccessToken(record), expired, state: expired ? 'expired' : status }
  })
  if (flags.json) return printJson(tokens.map(publicPart))
  if (tokens.length === 0) return tell('No tokens.')
  printTable([
    ['ID', 'STATE', 'EXPIRES', 'LAST USED', 'NAME', 'ABILITIES'],
    ...tokens.map(({ id, state, expiresAt, lastUsedAt, name, abilities }) => [
      id,
      state,
      timeOf(expiresAt),
      timeOf(lastUsedAt),
      name,
      abilities.join(', '),
    ]),
  ])
}

export async function updateToken(id: string, flags: UpdateFlags): Promise<void> {
  const { name, abilities, expiresIn } = flags
  const expiresAt = flags.neverExpires ? null : flags.expiresAt
  const disabled = flags.enable ? false : flags.disable
  const changes = { name, abilities, expiresIn, expiresAt, disabled }
  if (Object.values(changes).every((change) => change === undefined)) {
    throw new UsageError('Say what to change: --name, --abilities, an expiry, --disable or --enable.')
  }
  checkIds([id])

  const sanctum = await openSanctum(flags)
  const instance = instanceOf(sanctum)
  const holder = flags.user ? await holderOf(instance, flags, flags.user) : undefined
  const [row] = (await rowsOf(instance, [id], holder, 'Nothing was changed.')) as [TokenRecord]
  const kind = instance.owners.stored(row.ownerType)
  if (!kind)
    throw new Error(`Token ${id} is for a ${typeName(row.ownerType)}. Name that in \`owners\`, or with --owner-type.`)
  // The id alone stands for the owner, who may be inactive or gone.
  const owner = { [kind.provider.idField ?? 'id']: row.ownerId }
  const token = await sanctum.owner(kind.type).tokens(owner).update(row.id, changes)
  if (!token) throw new Error(`Token ${id} was revoked meanwhile.`)
  if (flags.json) printJson({ accessToken: publicPart(token) })
  else print(`Updated token ${token.id}. It is ${token.disabled ? 'disabled' : 'enabled'}, and ${expiryOf(token)}.`)
}

export async function revokeTokens(ids: string[], flags: RevokeFlags): Promise<void> {
  const ways = [ids.length > 0, flags.all, flags.stdin].filter(Boolean)
  if (ways.length !== 1 || (flags.all && !flags.user)) {
    throw new UsageError('Give the ids of the tokens, or --all with --user, or --stdin.')
  }
  checkIds(ids)
  if (flags.stdin) return revokeSecrets(flags)

  const instance = instanceOf(await openSanctum(flags, { usesTimes: false }))
  const owner = flags.user ? await holderOf(instance, flags, flags.user) : undefined
  let revoked = 0
  if (flags.all && owner) revoked = (await revokeMany(instance, owner, { tokens: {} })).tokens
  for (const row of await rowsOf(instance, ids, owner, 'Nothing was revoked.')) {
    if (await revokeRow(instance.tokens, row)) revoked++
  }
  if (flags.json) printJson({ revoked })
  else print(`Revoked ${counted(revoked, 'token')}.`)
}

/** From standard input, since a command line shows in the shell's history and to other users of the machine. */
async function revokeSecrets(flags: RevokeFlags): Promise<void> {
  const sanctum = await openSanctum(flags, { usesTimes: false })
  if (process.stdin.isTTY) tell('Paste the tokens, one on each line, and end with Ctrl-D.')
  const lines = decodeText(await buffer(process.stdin)).split('\n')
  const revoked = new Set<string>()
  const unknownLines: number[] = []
  for (const [at, line] of lines.entries()) {
    // As it is copied from a header, a log or a JSON file.
    const secret = line
      .trim()
      .replace(/^(["'])(.*)\1,?$/, '$2')
      .replace(/^(authorization: *)?bearer +/i, '')
    if (secret === '' || revoked.has(secret)) continue
    if (await sanctum.revokeToken(secret)) revoked.add(secret)
    else unknownLines.push(at + 1)
  }
  if (revoked.size + unknownLines.length === 0) throw new Error('Standard input holds no token.')

  if (flags.json) printJson({ revoked: revoked.size, unknownLines })
  else print(`Revoked ${counted(revoked.size, 'token')}.`)
  if (unknownLines.length > 0) throw new Error(`This database has no such token as on line ${unknownLines.join(', ')}.`)
}
